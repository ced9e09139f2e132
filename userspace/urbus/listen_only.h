/* SPDX-License-Identifier: GPL-2.0-only */
/* Keeps a bus from transmitting for as long as the program runs. */
#ifndef COMMAND_LISTEN_ONLY_H
#define COMMAND_LISTEN_ONLY_H

#include <stdbool.h>

#include <urbus/urbus.h>

/* The setting returns at exit or on a fatal signal. Returns false after reporting a failure. */
bool listen_only_until_exit(const struct urbus_bus *bus);

#endif /* COMMAND_LISTEN_ONLY_H */
