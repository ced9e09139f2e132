/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * One exchange of every standard Modbus function, and of two vendor functions,
 * as function code and data. The standard ones follow the examples of the
 * Modbus Application Protocol specification.
 */
#ifndef MODBUS_EXAMPLES_H
#define MODBUS_EXAMPLES_H

#include <stdbool.h>

static const struct modbus_example {
	const char *request;
	const char *reply;
	bool retried;	/* without the caller's say-so */
	bool open;	/* only silence ends the reply */
} modbus_examples[] = {
	{ "0100130013", "0103cd6b05", true, false },
	{ "0200c40016", "0203acdb35", true, false },
	{ "03006b0003", "0306022b00000064", true, false },
	{ "0400080001", "0402000a", true, false },
	{ "0500acff00", "0500acff00", false, false },
	{ "0600010003", "0600010003", false, false },
	{ "07", "076d", true, false },
	{ "080000a537", "080000a537", true, false },
	{ "080000a537c0de", "080000a537c0de", true, false },
	{ "08000a0000", "08000a0000", false, false },
	{ "08000b0000", "08000b0108", true, false },
	{ "0b", "0bffff0108", true, false },
	{ "0c", "0c080000010801212000", true, false },
	{ "0f0013000a02cd01", "0f0013000a", false, false },
	{ "100001000204000a0102", "1000010002", false, false },
	{ "11", "11032aff55", true, false },
	{ "140e0600040001000206000300090002", "140c05060dfe0020050633cd0040", true, false },
	{ "150d0600040007000306af04be100d", "150d0600040007000306af04be100d", false, false },
	{ "16000400f20025", "16000400f20025", false, false },
	{ "1700030006000e00030600ff00ff00ff", "170c00fe0acd00010003000d00ff", false, false },
	{ "1804de", "180006000201b81284", false, false },
	{ "2b0e0100", "2b0e0101000002000341424301025631", true, false },
	{ "2b0d0102", "2b0d010203040506", false, true },
	{ "41", "41deadbeef", false, true },
	{ "640102030405", "6401", false, true },
};

#define MODBUS_EXAMPLES	(sizeof(modbus_examples) / sizeof(modbus_examples[0]))

#endif /* MODBUS_EXAMPLES_H */
