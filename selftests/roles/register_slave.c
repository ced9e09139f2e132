// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: register_slave NODE
 * Modbus slaves 1 to 3 on liburbus. Register R of slave S starts as 1000 * S + R.
 */
#include <err.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <urbus/urbus.h>

#define LAST_SLAVE	3
#define REGISTERS	200
#define MOST_PER_READ	125

enum { READ_REGISTERS = 0x03, WRITE_REGISTER = 0x06, WRITE_REGISTERS = 0x10 };
enum { ILLEGAL_FUNCTION = 1, ILLEGAL_ADDRESS = 2, ILLEGAL_VALUE = 3 };

/* As on the wire, high byte first. */
static uint8_t registers[LAST_SLAVE + 1][REGISTERS][2];

/* Carry out a request. Returns the reply's length, or minus an exception code. */
static int execute(unsigned int slave, const struct urbus_frame *request, uint8_t *reply)
{
	const uint8_t *data = request->data;
	size_t first = data[0] << 8 | data[1];
	size_t count = request->function == WRITE_REGISTER ? 1 : data[2] << 8 | data[3];

	if (request->function != READ_REGISTERS && request->function != WRITE_REGISTER &&
	    request->function != WRITE_REGISTERS)
		return -ILLEGAL_FUNCTION;
	if (!count || count > MOST_PER_READ ||
	    (request->function == WRITE_REGISTERS && data[4] != 2 * count))
		return -ILLEGAL_VALUE;
	if (first + count > REGISTERS)
		return -ILLEGAL_ADDRESS;

	if (request->function == READ_REGISTERS) {
		reply[0] = 2 * count;
		memcpy(reply + 1, registers[slave] + first, 2 * count);
		return 1 + reply[0];
	}
	memcpy(registers[slave] + first, data + (request->function == WRITE_REGISTER ? 2 : 5),
	       2 * count);
	memcpy(reply, data, 4);
	return 4;
}

static int serve(struct urbus_bus *bus, const struct urbus_record *request)
{
	uint8_t reply[URBUS_MAX_DATA];
	int length;

	if (!request->frame.address) {
		for (unsigned int slave = 1; slave <= LAST_SLAVE; slave++)
			execute(slave, &request->frame, reply);
		return 0;
	}

	length = execute(request->frame.address, &request->frame, reply);
	if (length < 0)
		return urbus_bus_reply_exception(bus, request, -length);
	return urbus_bus_reply(bus, request, reply, length);
}

int main(int argc, char **argv)
{
	struct urbus_record request;
	struct urbus_bus *bus;
	int result;

	if (argc != 2 || urbus_bus_open(argv[1], 0, &bus) ||
	    urbus_bus_add_slave(bus, 1, LAST_SLAVE, 0))
		errx(1, "give the node of a Modbus bus whose first addresses are free");

	for (int slave = 1; slave <= LAST_SLAVE; slave++) {
		for (int i = 0; i < REGISTERS; i++) {
			registers[slave][i][0] = (1000 * slave + i) >> 8;
			registers[slave][i][1] = (1000 * slave + i) & 0xff;
		}
	}
	puts("ready");
	fflush(stdout);

	do {
		result = urbus_bus_read(bus, &request, 1);
		if (result > 0)
			result = serve(bus, &request);
	} while (!result);
	errx(1, "%s", strerror(-result));
}
