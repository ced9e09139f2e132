// SPDX-License-Identifier: GPL-2.0-only
/* A configuration of urbus-gtfs, and after each step's mark a file of its timetable. */
#include "rig/transit.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct bytes script = { data, size };
	struct config *config = transit_config(take_part(&script));
	struct timetable *timetable = config ? transit_timetable(script, config) : NULL;

	if (timetable)
		transit_show(config, timetable, NULL);
	timetable_free(timetable);
	config_free(config);
	return 0;
}
