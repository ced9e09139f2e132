/* SPDX-License-Identifier: GPL-2.0-only */
/* A load curve, between its download and its output. */
#ifndef COMMAND_TTIM_CURVE_H
#define COMMAND_TTIM_CURVE_H

#include "device.h"

struct curve_day {
	char date[TTIM_DATE_SIZE];
	unsigned int slot;
	bool has[URBUS_TTIM_INPUTS];
	struct urbus_ttim_day inputs[URBUS_TTIM_INPUTS];
};

struct curve {
	bool chosen[URBUS_TTIM_INPUTS];
	uint32_t modes;
	/* The device's clock before the download; its year is 0 if it could not be read. */
	struct urbus_ttim_time began;
	/* The dates found so far, wanted or not, by their slots. */
	char dates[URBUS_TTIM_DAYS][TTIM_DATE_SIZE];
	bool flawed;
	size_t count;
	struct curve_day days[URBUS_TTIM_DAYS];
};

/* Sorts the days and prints them. What is amiss is reported, and marks the curve as flawed. */
void print_curve(struct curve *curve);

#endif /* COMMAND_TTIM_CURVE_H */
