// SPDX-License-Identifier: GPL-2.0-only
/* Reads one holding register: modbus_master /dev/modbus0 SLAVE ADDRESS */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <urbus/urbus.h>

int main(int argc, char **argv)
{
	struct urbus_request request = { .retries = 2 };
	struct urbus_record result;
	struct urbus_bus *bus;
	uint16_t value;
	int error;

	if (argc != 4 || urbus_modbus_build_read(&request.frame, strtoul(argv[2], NULL, 0),
						 URBUS_MODBUS_HOLDING_REGISTERS,
						 strtoul(argv[3], NULL, 0), 1))
		errx(2, "usage: modbus_master NODE SLAVE ADDRESS");

	error = urbus_bus_open(argv[1], 0, &bus);
	if (!error)
		error = urbus_bus_exchange(bus, &request, &result);
	if (error)
		errx(1, "%s: %s", argv[1], strerror(-error));

	/* The call has worked. Whether the device answered is in the result. */
	if (urbus_modbus_decode_read(&request.frame, &result, &value, 1) < 0)
		errx(1, "%s", urbus_status_cause(result.status));
	printf("%u\n", value);
	urbus_bus_close(bus);
	return 0;
}
