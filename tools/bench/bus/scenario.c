// SPDX-License-Identifier: GPL-2.0-only
/* Runs one master under one set of conditions, and asks the wires how it did. */

#include <err.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <unistd.h>

#include "bench.h"

#define MAX_BUSY_LOOPS	4
/* Long enough for any exchange to end, and for a new bus to trust the silence. */
#define SETTLE_US	50000

static long long responder_statistic(const struct lane *lane, const char *file)
{
	return sysfs_number(sim_wire_path(lane->wire, text("responder_statistics/%s", file)));
}

/* As udev's rule does for a port that has a file, which says nothing of the FIFO. */
static void set_up_as_installed(const struct lane *lane)
{
	if (shell(text("mkdir -p /etc/urbus/ports && "
		       "printf 'tty = /dev/%s\\nprotocol = modbus\\n' >/etc/urbus/ports/bench.conf && "
		       "urbus-attach udev-bus %s >/dev/null", lane->port, lane->bus.name)))
		errx(1, "urbus-attach could not set %s up", lane->bus.name);
}

static void lane_prepare(struct lane *lane)
{
	const struct scenario *scenario = lane->scenario;
	const struct workload *workload = scenario->workload;

	snprintf(lane->port, sizeof(lane->port), "ttyRS%ua", lane->wire);
	sim_reset(lane->wire);
	sim_port_set(lane->port, "rx_trigger", scenario->conditions.rx_trigger ?: 1);
	for (unsigned int i = 0; i < workload->devices; i++) {
		struct point point = workload->point(i);

		sim_respond(lane->wire, point.wire_request, point.wire_reply, workload->delay_us);
	}
	if (!scenario->master->uses_urbus)
		return;
	bus_attach(&lane->bus, lane->port, workload->ldisc);
	if (scenario->conditions.rx_trigger)
		set_up_as_installed(lane);
}

void lane_begin(struct lane *lane)
{
	sim_wire_set(lane->wire, "reset", "1");
	pthread_barrier_wait(lane->start);
	if (lane->scenario->conditions.traced)
		allocations_trace(true);
}

/* A lane that is done waits, so that its leaving does not weigh on the others. */
static void *lane_thread(void *argument)
{
	struct lane *lane = argument;

	lane->scenario->master->run(lane);
	if (lane->scenario->conditions.traced)
		allocations_trace(false);
	pthread_barrier_wait(lane->start);
	return NULL;
}

/* The least time that the wire's exchanges could have taken, in percent of what they took. */
static double lane_share(const struct lane *lane)
{
	const struct workload *workload = lane->scenario->workload;
	long long exchanges = sim_statistic(lane->port, "frames");
	long long bytes = sim_statistic(lane->port, "bytes") + responder_statistic(lane, "bytes");
	long long taken_ns = responder_statistic(lane, "last_ns") -
			     sim_statistic(lane->port, "first_ns");

	if (responder_statistic(lane, "frames") != exchanges ||
	    sim_statistic(lane->port, "collisions"))
		errx(1, "%s: a request collided or went unanswered", lane->port);
	if (lane->scenario->master->uses_urbus &&
	    bus_counter(&lane->bus, "requests") != bus_counter(&lane->bus, "replies"))
		errx(1, "%s: an exchange failed", lane->port);

	return 100 * ((double)bytes * CHARACTER_NS +
		      (double)(exchanges * workload->delay_us * NS_PER_US) +
		      (double)(exchanges - 1) * workload->silence_ns) / (double)taken_ns;
}

static void lane_finish(struct lane *lane, struct result *worst)
{
	double exchanges = (double)lane->cost.exchanges;

	if (!lane->cost.exchanges)
		errx(1, "%s: nothing was exchanged", lane->port);

	worst->share = fmin(worst->share, lane_share(lane));
	worst->shortest_silence_ns = fmin(worst->shortest_silence_ns,
					  (double)sim_statistic(lane->port, "min_silence_ns"));
	worst->wakeups = fmax(worst->wakeups, (double)lane->cost.wakeups / exchanges);
	worst->cpu_ns = fmax(worst->cpu_ns, (double)lane->cost.cpu_ns / exchanges);
	if (lane->scenario->master->uses_urbus)
		bus_detach(&lane->bus);
}

struct result scenario_run(const struct scenario *scenario)
{
	struct result worst = { .share = INFINITY, .shortest_silence_ns = INFINITY };
	unsigned int buses = scenario->conditions.buses;
	unsigned int busy_loops = scenario->conditions.busy_loops;
	struct lane lanes[MAX_BUSES];
	pid_t loops[MAX_BUSY_LOOPS];
	pthread_barrier_t start;

	if (buses > MAX_BUSES || busy_loops > MAX_BUSY_LOOPS)
		errx(1, "a scenario has at most %d buses and %d loops", MAX_BUSES, MAX_BUSY_LOOPS);

	pthread_barrier_init(&start, NULL, buses);
	for (unsigned int i = 0; i < buses; i++) {
		lanes[i] = (struct lane){ .scenario = scenario, .wire = i, .start = &start };
		lane_prepare(&lanes[i]);
	}
	usleep(SETTLE_US);

	for (unsigned int i = 0; i < busy_loops; i++)
		loops[i] = busy_loop_start();
	for (unsigned int i = 0; i < buses; i++) {
		errno = pthread_create(&lanes[i].thread, NULL, lane_thread, &lanes[i]);
		if (errno)
			err(1, "starting a master");
	}
	for (unsigned int i = 0; i < buses; i++)
		pthread_join(lanes[i].thread, NULL);
	for (unsigned int i = 0; i < busy_loops; i++)
		busy_loop_stop(loops[i]);

	usleep(SETTLE_US);
	for (unsigned int i = 0; i < buses; i++)
		lane_finish(&lanes[i], &worst);
	pthread_barrier_destroy(&start);
	return worst;
}
