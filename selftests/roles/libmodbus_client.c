// SPDX-License-Identifier: GPL-2.0-only
/*
 * Usage: libmodbus_client TTY
 * Writes to register_slave and reads back, at libmodbus's own pace. Silent if all is well.
 */
#include <err.h>
#include <errno.h>
#include <modbus/modbus.h>
#include <string.h>
#include <unistd.h>

#define FIRST		50
#define TURNAROUND_US	100000

static void expect_count(const char *action, int result, int count)
{
	if (result != count)
		errx(1, "%s %d registers: %s", action, count, modbus_strerror(errno));
}

static void expect_registers(modbus_t *client, const uint16_t *values, int count)
{
	uint16_t read[MODBUS_MAX_READ_REGISTERS];

	expect_count("reading", modbus_read_registers(client, FIRST, count, read), count);
	if (memcmp(read, values, count * sizeof(*values)) != 0)
		errx(1, "slave %d has other values than were written", modbus_get_slave(client));
}

static void write_and_read(modbus_t *client, int count)
{
	uint16_t values[MODBUS_MAX_WRITE_REGISTERS];

	for (int i = 0; i < count; i++)
		values[i] = getpid() * 31 + modbus_get_slave(client) * 0x1111 + count * 257 + i;
	expect_count("writing", modbus_write_registers(client, FIRST, count, values), count);
	expect_registers(client, values, count);

	values[0]++;
	for (int i = 0; i < 3; i++)
		expect_count("rewriting", modbus_write_register(client, FIRST, values[0]), 1);
	expect_registers(client, values, 1);
}

int main(int argc, char **argv)
{
	modbus_t *client = argc == 2 ? modbus_new_rtu(argv[1], 19200, 'N', 8, 1) : NULL;
	static const int counts[] = { 1, 17, MODBUS_MAX_WRITE_REGISTERS };
	uint16_t value = getpid();

	if (!client || modbus_connect(client))
		errx(1, "give a serial port");

	for (int slave = 1; slave <= 3; slave++) {
		modbus_set_slave(client, slave);
		write_and_read(client, counts[slave - 1]);
	}

	if (modbus_read_registers(client, 200, 1, &value) >= 0 || errno != EMBXILADD)
		errx(1, "a register past the last was not refused");
	if (modbus_read_input_registers(client, 0, 1, &value) >= 0 || errno != EMBXILFUN)
		errx(1, "an unknown function was not refused");

	/* libmodbus waits for a reply to a broadcast, which here serves as the turnaround. */
	modbus_set_slave(client, MODBUS_BROADCAST_ADDRESS);
	modbus_set_response_timeout(client, 0, TURNAROUND_US);
	if (modbus_write_register(client, FIRST, value) < 0 && errno != ETIMEDOUT)
		errx(1, "broadcasting: %s", modbus_strerror(errno));
	for (int slave = 1; slave <= 3; slave++) {
		modbus_set_slave(client, slave);
		expect_registers(client, &value, 1);
	}

	modbus_close(client);
	modbus_free(client);
	return 0;
}
