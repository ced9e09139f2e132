/* SPDX-License-Identifier: GPL-2.0-only */
/* What became of a request, in words. */
#ifndef COMMAND_OUTCOME_H
#define COMMAND_OUTCOME_H

#include <stdbool.h>

#include <urbus/urbus.h>

bool outcome_succeeded(const struct urbus_record *result);

/* Says on standard error, after @subject, why an exchange failed or may have. */
void explain_outcome(const struct urbus_bus *bus, const char *subject,
		     const struct urbus_request *request, const struct urbus_record *result);
/* Likewise for an error of check_request() or urbus_bus_exchange(). */
void explain_refusal(const struct urbus_bus *bus, const char *subject,
		     const struct urbus_request *request, int error);

#endif /* COMMAND_OUTCOME_H */
