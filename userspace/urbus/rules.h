/* SPDX-License-Identifier: GPL-2.0-only */
/* The drivers' own protocol rules, compiled in to judge a request before it is sent. */
#ifndef COMMAND_RULES_H
#define COMMAND_RULES_H

#include <stdbool.h>

#include <linux/urbus.h>

/* Returns 0, or the -EINVAL or -EMSGSIZE that the driver would. */
int check_request(enum urbus_protocol protocol, const struct urbus_request *request);
/* Whether URBUS_REQUEST_REPEATABLE is all that keeps the request from being retried. */
bool lacks_repeatable(enum urbus_protocol protocol, const struct urbus_request *request);

#endif /* COMMAND_RULES_H */
