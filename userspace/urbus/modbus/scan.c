// SPDX-License-Identifier: GPL-2.0-only
/* urbus modbus NODE scan */
#include <stdlib.h>

#include "actions.h"
#include "diagnosis.h"
#include "progress.h"

#define STANDARD_IDS	"1-247"

static void print_slave(unsigned int id, const struct urbus_record *result)
{
	const char *status = urbus_status_name(result->status);
	bool refused = result->status == URBUS_STATUS_EXCEPTION;
	json_t *object;

	if (!common.json) {
		printf("%u %s%s%s\n", id, status, refused ? ": " : "",
		       refused ? urbus_exception_name(result->frame.data[0]) : "");
		return;
	}

	object = json_pack("{s:i, s:s}", "id", id, "status", status);
	json_add_integer(object, "latency_us", result->latency_us);
	if (refused)
		json_add_integer(object, "exception", result->frame.data[0]);
	print_json(object);
}

/* Returns 1 if the slave is there, 0 if not, or -1 after reporting why the scan must end. */
static int probe(unsigned int id)
{
	char cause[URBUS_CAUSE_SIZE];
	struct urbus_record result;
	struct urbus_frame frame;

	if (urbus_modbus_build_read(&frame, id, URBUS_MODBUS_HOLDING_REGISTERS, 0, 1) ||
	    !master_try(&frame, &result))
		return -1;
	if (result.status == URBUS_STATUS_TIMEOUT)
		return 0;

	progress_clear();
	/* A refusal proves a slave as well as a value does. */
	if (result.status == URBUS_STATUS_OK || result.status == URBUS_STATUS_EXCEPTION) {
		print_slave(id, &result);
		return flush_output() ? 1 : -1;
	}
	report("slave %u: %s; %s", id, urbus_record_cause(&result, cause),
	       urbus_record_cure(&result));
	return result.attempts && result.status != URBUS_STATUS_STALLED ? 0 : -1;
}

int modbus_scan(const struct invocation *call)
{
	unsigned int total = 0, done = 0, found = 0;
	bool chosen[UINT8_MAX + 1] = {};

	if (!take_list(&modbus_subcommand, "an ID", call->count ? call->operands[0] : STANDARD_IDS,
		       1, UINT8_MAX, chosen))
		return EXIT_USAGE;
	if (!master_open(call->node))
		return EXIT_FAILURE;
	/* Most addresses are empty, and each attempt at one takes a whole timeout. */
	if (master.retries == MASTER_USUAL_RETRIES)
		master.retries = 0;

	for (unsigned int id = 1; id <= UINT8_MAX; id++)
		total += chosen[id];
	for (unsigned int id = 1; id <= UINT8_MAX; id++) {
		int outcome;

		if (!chosen[id])
			continue;
		progress(done++, total, "scanning, %u found", found);
		outcome = probe(id);
		if (outcome < 0)
			return EXIT_FAILURE;
		found += outcome;
	}

	progress_clear();
	if (found)
		return EXIT_SUCCESS;
	report("no slave answered; check the port's speed and parity, or raise --timeout");
	diagnose(master.bus);
	return EXIT_FAILURE;
}
