/* SPDX-License-Identifier: GPL-2.0-only */
/* A car park and some meters, on the buses of buses.c. */
#ifndef FUZZ_SECTIONS_H
#define FUZZ_SECTIONS_H

#define CAR_PARK								\
	"[bus park]\ntty = /dev/null\n[zone garage]\n[zone level]\nparent = garage\n"	\
	"[zone roof]\nparent = garage\ncapacity = 3\ninitial = 1\n"		\
	"[bays A]\nbus = park\nzone = level\naddresses = 0x1c00-0x1c01\n"	\
	"[counter ramp]\nbus = park\naddress = 9\nenter = roof 1 forward\n"	\
	"leave = roof 1 reverse\nrelay = roof 1\n"				\
	"[sign door]\nbus = park\naddress = 5\ndigits = 1\nzones = garage\n"

#define METERS									\
	"[bus plant]\ntty = /dev/zero\n"					\
	"[modbus board]\nbus = plant\nid = 2\npoint = volts input 0 type=f32 unit=V\n"	\
	"point = energy holding 2 type=u64 scale=0.1 offset=-3\npoint = door coil 0\n"	\
	"point = sum holding 6 type=bcd32 total=yes invalid=ffffffff min_interval=1s\n"	\
	"point = watts holding 8 type=sm16 bits=0-11 exponent=9 deadband=1%\n"		\
	"[ttim hall]\nbus = plant\nid = 1\ninput0 = light, kWh, 0.01\n"

#endif /* FUZZ_SECTIONS_H */
