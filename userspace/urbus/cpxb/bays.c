// SPDX-License-Identifier: GPL-2.0-only
/* Watching bays through the kernel's poll list. */
#include <errno.h>

#include "actions.h"
#include "devices/buses.h"
#include "diagnosis.h"
#include "strays.h"

int cpxb_poll_bays(const struct call *call)
{
	struct urbus_frame frame;
	struct urbus_poll *polls;
	bool safe = true;
	int error = 0;

	if (call->address_count > URBUS_MAX_POLLS)
		return cpxb_usage("%s takes at most %d bays", call->action, URBUS_MAX_POLLS);
	if (!cpxb_build(call, CPXB_GET_BAY_STATE, NULL, 0, &frame))
		return EXIT_USAGE;
	if (!cpxb_open(call->node))
		return EXIT_FAILURE;

	polls = must_have(calloc(call->address_count, sizeof(*polls)));
	for (size_t i = 0; i < call->address_count; i++) {
		frame = cpxb_to(&frame, call->addresses[i]);
		safe &= cpxb_assess(&frame, false) != CPXB_REFUSED;
		polls[i].request = cpxb_request(&frame);
		polls[i].request.cookie = i;
	}
	if (safe)
		error = urbus_bus_set_polls(cpxb_bus, polls, call->address_count, NULL);
	free(polls);

	if (error == -ENOSPC)
		report("%s: with other programs' polls, that is over %d; %s fewer bays",
		       urbus_bus_name(cpxb_bus), URBUS_MAX_POLLS, call->action);
	else if (error)
		explain_bus_error(cpxb_bus, error);
	return safe && !error ? EXIT_SUCCESS : EXIT_FAILURE;
}

enum bay_state cpxb_bay_state(const struct urbus_record *record)
{
	const struct urbus_cpxb_field *field = urbus_cpxb_field_get(CPXB_GET_BAY_STATE, true, 0);
	int value = record->status == URBUS_STATUS_OK ?
		    urbus_cpxb_field_number(field, &record->frame) : -1;

	if (value >= 0)
		return value ? OCCUPIED : FREE;
	/* Before the traffic that shows why has gone. */
	strays_drain();
	return UNKNOWN;
}

void cpxb_diagnose_bay(const struct call *call, size_t place)
{
	/* One request is all that a device gets if it was down already. */
	diagnose_duplicate(call->action, call->addresses[place], 1);
}
