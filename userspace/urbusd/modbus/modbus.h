/* SPDX-License-Identifier: GPL-2.0-only */
/* A Modbus device of any make, as the configuration describes it. */
#ifndef URBUSD_MODBUS_H
#define URBUSD_MODBUS_H

#include "meters/meter.h"

struct modbus_settings {
	struct meter_settings meter;
	const char *order;
	struct text_list point;
};

/* Where a point's value comes from. A bit is read as a u16. */
struct source {
	char name[CONFIG_MAX_NAME + 1];
	char unit[MAX_UNIT + 1];
	struct urbus_frame request;
	unsigned int reply_data;
	unsigned int type;
	unsigned int order;
	double scale;
	double offset;
	int64_t period;
};

/* One for each point, to be freed; or NULL after reporting the faults. */
struct source *parse_sources(const struct section *section);
/* Whether both give the same value under the same name, however often. */
bool is_same_source(const struct source *one, const struct source *other);

#endif /* URBUSD_MODBUS_H */
