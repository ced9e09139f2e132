/* SPDX-License-Identifier: GPL-2.0-only */
/* The bus benchmark: masters read rs485_sim's responder on the instruction-counted clock. */
#ifndef BENCH_BUS_H
#define BENCH_BUS_H

#include "testlib.h"

#define BAUD		19200
#define CHARACTER_NS	(10.0 * NS_PER_S / BAUD)
#define MAX_BUSES	32
#define MAX_DEVICES	250

/* One value of one device, and the frames that read it, in hex. */
struct point {
	const char *request;	/* for request_of() */
	const char *data;	/* of the reply */
	const char *wire_request;
	const char *wire_reply;
};

/* The silence and the frames come from the protocols' manuals, not from the product. */
struct workload {
	const char *name;
	int ldisc;
	unsigned int devices;
	unsigned int delay_us;
	double silence_ns;
	struct point (*point)(unsigned int device);
};

extern const struct workload modbus_reads, cpxb_sweep;

/* What a stretch of exchanges cost. */
struct cost {
	long long cpu_ns;
	long long wakeups;
	long long exchanges;
};

struct scenario;

/* One master on one wire, in a thread of its own. */
struct lane {
	const struct scenario *scenario;
	unsigned int wire;
	char port[URBUS_NAME_SIZE];
	pthread_t thread;
	pthread_barrier_t *start;
	struct test_bus bus;
	struct cost cost;
};

/* @run calls lane_begin() once it is warm, and exits on any failed or wrong read. */
struct master {
	const char *name;
	bool uses_urbus;
	void (*run)(struct lane *lane);
};

extern const struct master urbus_blocking, urbus_polling;
extern const struct master libmodbus_plain, libmodbus_sleeping, libmodbus_realtime;

struct conditions {
	unsigned int exchanges;
	unsigned int buses;
	unsigned int busy_loops;
	unsigned int rx_trigger;
	bool traced;
	bool busy_services;
};

struct scenario {
	const struct workload *workload;
	const struct master *master;
	struct conditions conditions;
};

/* Of several buses, the worst. Costs are for each exchange, and CPU only for a lone idle bus. */
struct result {
	double share;
	double shortest_silence_ns;
	double wakeups;
	double cpu_ns;
};

/* Kernel allocations, by what was on the stack. */
struct allocations {
	unsigned int receiving;
	unsigned int submitting;
};

/* scenario.c */
struct result scenario_run(const struct scenario *scenario);
/* Zero the wire's statistics and wait for the other lanes. The wire must be silent. */
void lane_begin(struct lane *lane);

/* system.c */
void meter_start(struct lane *lane);
void meter_stop(struct lane *lane, long long exchanges);
pid_t busy_loop_start(void);
void busy_loop_stop(pid_t loop);
void require_counted_clock(void);
void enter_own_session(void);

/* allocations.c */
void allocations_prepare(void);
void allocations_trace(bool on);
struct allocations allocations_count(void);

#endif /* BENCH_BUS_H */
