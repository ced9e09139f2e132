// SPDX-License-Identifier: GPL-2.0-only
/* A GTFS-Realtime feed, for a timetable with a loop, a station, blank times and frequencies. */
#include <sys/mman.h>
#include <unistd.h>

#include "rig/transit.h"

static const char settings[] =
	"[gtfs]\ntimetable = gtfs.zip\n"
	"[panel 1]\nstops = A, S\n"
	"[panel 2]\nstops = B\nalerts_as = messages\nmax_length = 9\n";

static const char files[] =
	"agency.txt\nagency_id,agency_timezone,agency_lang\nX,Europe/Madrid,es"
	"\n@stops.txt\nstop_id,stop_name,parent_station\nA,a\nB,b\nC,c\nD,d\nS,s\nS1,s,S\nS2,s,S"
	"\n@routes.txt\nroute_id,route_short_name,route_type\nr1,1,3\nr2,2,0"
	"\n@calendar_dates.txt\nservice_id,date,exception_type\ns,20260610,1"
	"\n@trips.txt\ntrip_id,route_id,service_id,direction_id\n"
	"t1,r1,s,0\nloop,r2,s\nf,r2,s,1\nfar,r1,s\nblank,r1,s"
	"\n@stop_times.txt\ntrip_id,stop_id,stop_sequence,departure_time\n"
	"t1,A,10,10:00\nt1,B,20\nt1,C,30,10:10\nt1,D,40,34:00\n"
	"loop,A,10,10:00\nloop,B,20,10:02\nloop,S1,30,10:04\nloop,B,40,10:06\nloop,A,50,10:08\n"
	"f,A,1,0:00\nf,S2,2,0:05\nf,C,3,0:09\nfar,C,1,10:00\nfar,D,2,10:30\nblank,A,1\nblank,B,2"
	"\n@frequencies.txt\ntrip_id,start_time,end_time,headway_secs,exact_times\n"
	"f,9:00,10:30,600,0\nf,10:30,26:00,1200,1";

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct timetable *timetable;
	static struct config *config;
	struct fault fault = {};
	struct feed *feed;
	static int fd;

	if (!config) {
		config = must_have(transit_config(bytes_of(settings)));
		timetable = must_have(transit_timetable(bytes_of(files), config));
		fd = memfd_create("feed", MFD_CLOEXEC);
	}
	CHECK(pwrite(fd, data, size, 0) == (ssize_t)size && !ftruncate(fd, (off_t)size));
	feed = feed_read(fd, &fault);
	CHECK(feed || *fault.text);
	if (feed)
		transit_show(config, timetable, feed);
	feed_free(feed);
	return 0;
}
