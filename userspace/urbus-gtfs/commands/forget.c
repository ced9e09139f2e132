// SPDX-License-Identifier: GPL-2.0-only
/* urbus-gtfs forget: tells the daemon that the service has been stopped for good. */
#include <stdlib.h>
#include <unistd.h>

#include "commands/commands.h"
#include "net/rpc.h"

static int run(int count, char **operands)
{
	struct rpc daemon = {};
	struct config *config;
	json_t *answer;

	if (count)
		return usage_error(&forget_subcommand, "unexpected '%s'", operands[0]);
	config = config_option || !access(DEFAULT_CONFIG, F_OK) ?
		 config_load(config_option ?: DEFAULT_CONFIG) : config_without_file();
	if (!config)
		return EXIT_FAILURE;

	daemon.path = config->socket;
	answer = rpc_call(&daemon, "program.report",
			  json_pack("{s:s, s:i, s:[]}", "program", config->name, "ttl", 0,
				    "items"));
	rpc_close(&daemon);
	config_free(config);
	if (!answer)
		return EXIT_FAILURE;
	json_decref(answer);
	return EXIT_SUCCESS;
}

const struct subcommand forget_subcommand = {
	.name = "forget",
	.summary = "Take a service that is no longer wanted out of the daemon's status",
	.operands = "",
	.details =
		"Until then, the daemon reports it as a problem that urbus-gtfs is not running.\n",
	.without_json = true,
	.run = run,
};
