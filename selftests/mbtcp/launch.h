/* SPDX-License-Identifier: GPL-2.0-only */
/* A running urbus-mbtcp on the VM's loopback, and its clients. Failures exit, as in testlib.h. */
#ifndef MBTCP_LAUNCH_H
#define MBTCP_LAUNCH_H

#include <modbus/modbus.h>

#include "testlib.h"

#define GATEWAY_HOST	"127.0.0.1"
#define GATEWAY_PORT	1502

struct gateway {
	pid_t pid;
	int log;
};

/* Returns once it is ready. @options are separated by spaces. */
void gateway_start(struct gateway *gateway, const char *node, const char *options);
/* Returns its exit status. */
int gateway_stop(struct gateway *gateway);
bool gateway_logged(const struct gateway *gateway, const char *words);

/* A socket, from the loopback address @source. */
int connect_from(const char *source);
modbus_t *connect_libmodbus(void);

#endif /* MBTCP_LAUNCH_H */
