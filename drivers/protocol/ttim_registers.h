/* SPDX-License-Identifier: GPL-2.0-only OR LGPL-2.1-or-later */
/* The TTIM's registers that function 6 can write, for the line discipline and the library alike. */
#ifndef URBUS_TTIM_REGISTERS_H
#define URBUS_TTIM_REGISTERS_H

enum ttim_register {
	TTIM_REGISTER_TIME		= 0x105d,
	TTIM_REGISTER_MODES		= 0x1063,
	TTIM_REGISTER_SPEED		= 0x1064,
	TTIM_REGISTER_WORD_ORDER	= 0x10f4,
	TTIM_REGISTER_ID		= 0x12e4,
};

/* Those are in zone 1. Zone 2 has the same variables this much higher. */
#define TTIM_ZONE_DISTANCE	0x2000

#endif /* URBUS_TTIM_REGISTERS_H */
