// SPDX-License-Identifier: GPL-2.0-only
/* urbus trace: the frames of one of the daemon's sections, as they pass. */
#include <stdlib.h>
#include <string.h>

#include "daemon/connection.h"
#include "subcommands.h"
#include "text/values.h"

static uint64_t most;

static void print_text(const char *before, const char *text)
{
	if (!text || !*text)
		return;
	fputs(before, stdout);
	put_escaped(text, stdout);
}

static void print_line(json_t *line)
{
	json_t *device = json_object_get(line, "device");

	if (json_get_integer(line, "missed"))
		report("%lld lines were missed, because the output was taken too slowly",
		       json_get_integer(line, "missed"));
	if (common.json) {
		print_json(json_incref(line));
		return;
	}

	print_text("", json_get_string(line, "time"));
	print_text(" ", json_get_string(line, "peer"));
	if (json_is_integer(device))
		printf(" #%lld", json_integer_value(device));
	print_text(" ", json_get_string(line, "what"));
	print_text(" ", json_get_string(line, "bytes"));
	print_text(": ", json_get_string(line, "note"));
	putchar('\n');
}

static int print_lines(void)
{
	for (uint64_t printed = 0; (!most || printed < most) && flush_output();) {
		struct rpc_message message;

		if (rpc_receive(&daemon_rpc, -1, &message)) {
			print_line(message.body);
			json_decref(message.body);
			printed++;
		} else if (!daemon_rpc.connected) {
			report("%s", daemon_rpc.failure);
			return EXIT_FAILURE;
		}
	}
	return EXIT_SUCCESS;
}

static int run(int count, char **operands)
{
	json_t *params, *result;
	int64_t device = 0;

	if (count < 2 || count > 3 || (count == 3 && !parse_integer(operands[2], &device)))
		return usage_error(&trace_subcommand, "give a section's kind and name, %s",
				   "as in 'eco ring-road', and perhaps a device's number");
	params = json_pack("{s:o, s:o, s:o*}", "kind", json_operand(operands[0]), "name",
			   json_operand(operands[1]), "device",
			   count == 3 ? json_integer(device) : NULL);
	if (!params)
		return EXIT_USAGE;

	result = call_daemon("trace.subscribe", params);
	if (!result)
		return failure_status();
	json_decref(result);
	report("tracing [%s %s]; end with Ctrl-C", operands[0], operands[1]);
	return print_lines();
}

const struct subcommand trace_subcommand = {
	.name = "trace",
	.summary = "Show a device's frames, and why any is refused",
	.operands = "KIND NAME [DEVICE]",
	.details = "KIND and NAME are those of an [eco], [indra], [bus], [modbus] or [ttim]\n"
		   "section. DEVICE is a unit's number, a panel's code or a bus address. Bytes\n"
		   "that belong to no known device are always shown.\n"
		   "\n"
		   "  urbus trace eco ring-road\n"
		   "  urbus trace indra city 7\n"
		   "  urbus trace bus level-1 0x1c27\n",
	.options = (const struct cli_option[]){
		{ .name = "count", .letter = 'c', .value_name = "N", .number = &most, .min = 1,
		  .max = UINT32_MAX, .help = "stop after N lines" },
		{}
	},
	.run = run,
};
