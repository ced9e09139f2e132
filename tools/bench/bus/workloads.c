// SPDX-License-Identifier: GPL-2.0-only
/* What is read. Neighbours hold different values, so a reply taken for another's shows. */

#include "bench.h"

static struct point modbus_point(unsigned int device)
{
	unsigned int address = device + 1;
	const char *data = text("04%04x%04x", 0x1234 + 7 * device, 0xfedc - 259 * device);

	return (struct point){
		.request = text("%02x:03 0000 0002", address),
		.data = data,
		.wire_request = with_crc(text("%02x 03 0000 0002", address)),
		.wire_reply = with_crc(text("%02x 03 %s", address, data)),
	};
}

const struct workload modbus_reads = {
	.name		= "Modbus",
	.ldisc		= URBUS_LDISC_MODBUS,
	.devices	= 10,
	.delay_us	= 2000,
	.silence_ns	= 3.5 * CHARACTER_NS,
	.point		= modbus_point,
};

static struct point cpxb_point(unsigned int device)
{
	unsigned int address = 0x1c01 + device;
	const char *occupied = device % 2 ? "01" : "00";

	return (struct point){
		.request = text("%04x:10", address),
		.data = occupied,
		.wire_request = with_sum(text("%04x 10", address)),
		.wire_reply = with_inverted_sum(text("%04x %s", address, occupied)),
	};
}

const struct workload cpxb_sweep = {
	.name		= "CPXB",
	.ldisc		= URBUS_LDISC_CPXB,
	.devices	= MAX_DEVICES,
	.delay_us	= 3000,
	.silence_ns	= 1.2 * CHARACTER_NS,
	.point		= cpxb_point,
};
