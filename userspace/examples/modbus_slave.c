// SPDX-License-Identifier: GPL-2.0-only
/* Plays a device whose every register holds its own address: modbus_slave /dev/modbus1 SLAVE */
#include <err.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <urbus/urbus.h>

#define READ_HOLDING_REGISTERS	3
#define ILLEGAL_FUNCTION	1
#define ILLEGAL_DATA_VALUE	3

static int answer(struct urbus_bus *bus, const struct urbus_record *request)
{
	unsigned int address, count;
	uint8_t data[URBUS_MAX_DATA];

	if (request->frame.function != READ_HOLDING_REGISTERS)
		return urbus_bus_reply_exception(bus, request, ILLEGAL_FUNCTION);
	if (urbus_modbus_decode_request(&request->frame, &address, &count, NULL, 0) < 0 ||
	    count > URBUS_MODBUS_MAX_READ_REGISTERS)
		return urbus_bus_reply_exception(bus, request, ILLEGAL_DATA_VALUE);

	data[0] = 2 * count;
	for (size_t i = 0; i < count; i++) {
		data[1 + 2 * i] = (address + i) >> 8;
		data[2 + 2 * i] = (address + i) & 0xff;
	}
	/* The kernel adds the address, the function and the CRC, and keeps the silence. */
	return urbus_bus_reply(bus, request, data, 1 + data[0]);
}

int main(int argc, char **argv)
{
	struct urbus_record request;
	struct urbus_bus *bus;
	unsigned int slave;
	int result;

	if (argc != 3)
		errx(2, "usage: modbus_slave NODE SLAVE");
	slave = strtoul(argv[2], NULL, 0);

	result = urbus_bus_open(argv[1], 0, &bus);
	if (!result)
		result = urbus_bus_add_slave(bus, slave, slave, 0);

	/* With -ETIME, the master has given up on that request. */
	while (result >= 0 || result == -ETIME) {
		result = urbus_bus_read(bus, &request, 1);
		/* Address 0 is a broadcast, which takes no reply. */
		if (result > 0 && request.frame.address)
			result = answer(bus, &request);
	}
	errx(1, "%s: %s", argv[1], strerror(-result));
}
