// SPDX-License-Identifier: GPL-2.0-only
/* The controls of rs485_sim. */

#include "testlib.h"

void sim_port_set(const char *port, const char *file, long long value)
{
	sysfs_set(text("/sys/class/tty/%s/%s", port, file), text("%lld", value));
}

long long sim_statistic(const char *port, const char *file)
{
	return sysfs_number(text("/sys/class/tty/%s/statistics/%s", port, file));
}

const char *sim_wire_path(unsigned int wire, const char *file)
{
	return text("/sys/class/rs485_sim/wire%u/%s", wire, file);
}

void sim_wire_set(unsigned int wire, const char *file, const char *value)
{
	sysfs_set(sim_wire_path(wire, file), value);
}

static const char *without_spaces(const char *hex)
{
	uint8_t bytes[HEX_MAX_BYTES];

	return to_hex(bytes, from_hex(hex, bytes, sizeof(bytes)));
}

void sim_respond(unsigned int wire, const char *request, const char *reply, unsigned int delay_us)
{
	sim_wire_set(wire, "responder/add",
		     text("%s %s %u", without_spaces(request), without_spaces(reply), delay_us));
}

void sim_reset(unsigned int wire)
{
	long long ports = sysfs_number("/sys/module/rs485_sim/parameters/ports");

	for (int i = 0; i < ports; i++) {
		const char *port = text("ttyRS%u%c", wire, 'a' + i);

		sim_port_set(port, "echo", 0);
		sim_port_set(port, "rx_trigger", 1);
		sim_port_set(port, "rx_batch_us", 0);
		sim_port_set(port, "tx_stall", 0);
		sim_port_set(port, "usb_serial", 0);
	}
	sim_wire_set(wire, "error_ppm", "0");
	sim_wire_set(wire, "noise_interval_us", "0");
	sim_wire_set(wire, "seed", "0");
	sim_wire_set(wire, "responder/clear", "1");
	sim_wire_set(wire, "reset", "1");
}
