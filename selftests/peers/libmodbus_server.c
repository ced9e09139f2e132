// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: libmodbus_server TTY
 *
 * Serves address 1 at 19200 8N1 and prints "ready". Each table has 200 entries: holding register
 * N is 0x1000 + N, input register N is 0x2000 + N, every third discrete input is set, and the
 * coils are clear.
 */
#include <err.h>
#include <errno.h>
#include <modbus/modbus.h>
#include <stdio.h>

#define ENTRIES 200

int main(int argc, char **argv)
{
	uint8_t request[MODBUS_RTU_MAX_ADU_LENGTH];
	modbus_mapping_t *tables;
	modbus_t *server;

	if (argc != 2)
		errx(2, "usage: libmodbus_server TTY");

	server = modbus_new_rtu(argv[1], 19200, 'N', 8, 1);
	tables = modbus_mapping_new(ENTRIES, ENTRIES, ENTRIES, ENTRIES);
	if (!server || !tables || modbus_set_slave(server, 1) || modbus_connect(server))
		errx(1, "%s: %s", argv[1], modbus_strerror(errno));

	for (int i = 0; i < ENTRIES; i++) {
		tables->tab_registers[i] = 0x1000 + i;
		tables->tab_input_registers[i] = 0x2000 + i;
		tables->tab_input_bits[i] = i % 3 == 0;
	}
	modbus_flush(server);
	puts("ready");
	fflush(stdout);

	for (;;) {
		int length = modbus_receive(server, request);

		if (length > 0)
			length = modbus_reply(server, request, length, tables);
		/* A damaged or partial frame is the wire's fault; anything else is the port's. */
		if (length < 0 && errno < MODBUS_ENOBASE && errno != ETIMEDOUT)
			errx(1, "%s: %s", argv[1], modbus_strerror(errno));
	}
}
