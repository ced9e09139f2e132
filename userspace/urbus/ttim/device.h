/* SPDX-License-Identifier: GPL-2.0-only */
/* The TTIM that the command talks to. A call that returns false has reported why. */
#ifndef COMMAND_TTIM_DEVICE_H
#define COMMAND_TTIM_DEVICE_H

#include "devices/ttim_values.h"
#include "modbus/master.h"

#define TTIM_DATE_SIZE	16

struct ttim_device {
	const char *node;
	struct urbus_ttim link;
	bool order_given;
	bool separate_totals;
};

extern struct ttim_device ttim;

enum ttim_outcome {
	TTIM_READ,
	TTIM_SKIPPED,	/* reported: refused or impossible, but the device is there */
	TTIM_LOST,	/* reported: it is no use going on */
};

/* Opens the bus, and asks for the word order unless it was given. */
bool ttim_connect(void);
enum ttim_outcome ttim_exchange(const char *what, const struct urbus_frame *frame,
				struct urbus_record *result);
enum ttim_outcome ttim_try_read(unsigned int variable, struct urbus_ttim_value *value);
bool ttim_read(unsigned int variable, struct urbus_ttim_value *value);
bool ttim_read_totals(uint32_t totals[URBUS_TTIM_INPUTS]);
bool ttim_write(unsigned int variable, const struct urbus_ttim_value *value);

json_t *ttim_json(unsigned int variable, const struct urbus_ttim_value *value);
void ttim_format_date(const struct urbus_ttim_time *time, char text[TTIM_DATE_SIZE]);

#endif /* COMMAND_TTIM_DEVICE_H */
