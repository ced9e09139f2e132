// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "devices/buses.h"
#include "diagnosis.h"
#include "master.h"
#include "outcome.h"
#include "progress.h"
#include "rules.h"

#define DEFAULT_RETRIES	2

struct master master = { .retries = MASTER_USUAL_RETRIES };

bool master_open(const char *node)
{
	master.bus = open_bus_for(node, URBUS_PROTOCOL_MODBUS, 0);
	if (master.bus)
		diagnosis_begin(master.bus);
	return master.bus;
}

void master_close(void)
{
	progress_clear();
	urbus_bus_close(master.bus);
	master.bus = NULL;
}

/* The driver repeats a write only after the device said that it is busy. */
static struct urbus_request request_for(const struct urbus_frame *frame)
{
	return (struct urbus_request){
		.timeout_us = master.timeout_us,
		.gap_us = master.gap_us,
		.retries = master.retries == MASTER_USUAL_RETRIES ? DEFAULT_RETRIES :
								    master.retries,
		.frame = *frame,
	};
}

bool master_try(const struct urbus_frame *frame, struct urbus_record *result)
{
	struct urbus_request request = request_for(frame);
	int error = urbus_bus_exchange(master.bus, &request, result);

	if (error) {
		progress_clear();
		explain_bus_error(master.bus, error);
	}
	return !error;
}

bool master_exchange(const char *subject, const struct urbus_frame *frame,
		     struct urbus_record *result)
{
	struct urbus_request request = request_for(frame);

	if (!master_try(frame, result))
		return false;
	if (!outcome_succeeded(result))
		progress_clear();
	/* These commands promise no retry of a write, and have no --repeatable to suggest. */
	if (lacks_repeatable(URBUS_PROTOCOL_MODBUS, &request))
		request.retries = 0;
	explain_outcome(master.bus, subject, &request, result);
	return outcome_succeeded(result);
}

bool take_number(const struct subcommand *subcommand, const char *what, const char *text,
		 unsigned int min, unsigned int max, unsigned int *number)
{
	union urbus_modbus_number parsed;

	if (urbus_modbus_parse_number(text, URBUS_MODBUS_U32, &parsed) || parsed.u < min ||
	    parsed.u > max) {
		usage_error(subcommand, "%s is a number from %u to %u, not '%s'", what, min, max,
			    text);
		return false;
	}
	*number = parsed.u;
	return true;
}

bool take_list(const struct subcommand *subcommand, const char *what, const char *text,
	       unsigned int min, unsigned int max, bool *chosen)
{
	char *copy = must_have(strdup(text)), *rest = copy;
	bool good = true;

	while (good && rest) {
		char *end = strsep(&rest, ","), *start = strsep(&end, "-");
		unsigned int first, last;

		good = take_number(subcommand, what, start, min, max, &first) &&
		       take_number(subcommand, "the end of a range", end ? end : start, first, max,
				   &last);
		while (good && first <= last)
			chosen[first++] = true;
	}
	free(copy);
	return good;
}

bool take_name(const struct subcommand *subcommand, const char *what, const char *text,
	       const char *(*name_of)(unsigned int), unsigned int *index)
{
	char names[WORD_LIST_SIZE] = "";

	for (*index = 0; name_of(*index); ++*index) {
		if (!strcasecmp(text, name_of(*index)))
			return true;
		append_word(names, name_of(*index));
	}
	usage_error(subcommand, "%s is one of %s, not '%s'", what, names, text);
	return false;
}
