/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef URBUSD_BUS_INTERNAL_H
#define URBUSD_BUS_INTERNAL_H

#include "bus/bus.h"

struct monitor;

struct bus_settings {
	const char *tty;
	int64_t baud;
	int64_t timeout;

	/* From the claims. A bus with none has no protocol. */
	enum urbus_protocol protocol;
	unsigned int devices;
	unsigned int polls;
	/* CPXB's one-byte addresses that a device has, or that a sensor's requests could reach. */
	bool has_sensors, is_unsafe[UINT8_MAX + 1];
	double sweep_ms;	/* of the entries that are polled without pause */
	double periodic_share;	/* of the wire, taken by the rest */
	double slow_share;	/* the same with slow devices, on Modbus */
};

/* claims.c */
void check_claims(struct config *config);
void describe_buses(const struct config *config, json_t *json);

/* follow.c */
void follow_soon(void);

/* monitor.c. Watches the wire at @node while the bus is traced; NULL ends that. */
void monitor_follow(struct monitor **monitor, const char *bus, const char *node);

/* port.c */
/* Opens the bus's closed ports on @node. Returns 0, or the error of the first that fails. */
int ports_attach(const char *bus, const char *node, uint32_t timeout_us);
void ports_detach(const char *bus);
/* Whether one of the bus's ports has found its node gone. */
bool ports_have_failed(const char *bus);

#endif /* URBUSD_BUS_INTERNAL_H */
