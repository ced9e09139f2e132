/* SPDX-License-Identifier: GPL-2.0-only */
/* Borrowing a CPXB bus's port at another speed. */
#ifndef COMMAND_CPXB_SPEED_H
#define COMMAND_CPXB_SPEED_H

#include <stdbool.h>

#include <urbus/urbus.h>

/* Each speed is twice the one before. */
#define CPXB_SLOWEST	4800
#define CPXB_FASTEST	19200

bool cpxb_is_speed(unsigned int baud);
/* Lasts until cpxb_restore_speed(), or a signal that ends the program. Both report failure. */
bool cpxb_set_speed(const struct urbus_bus *bus, unsigned int baud);
bool cpxb_restore_speed(void);

#endif /* COMMAND_CPXB_SPEED_H */
