// SPDX-License-Identifier: GPL-2.0-only
#include <malloc.h>
#include <stdlib.h>

#include "cli/subcommand.h"
#include "system/log.h"
#include "system/process.h"
#include "web.h"

#define DEFAULT_LISTEN	"127.0.0.1:8485"

const char program_name[] = "urbus-web";
struct web_settings settings = { .socket = DEFAULT_SOCKET };

static const char *listen_text = DEFAULT_LISTEN, *allow_text;
static const struct subcommand program;

static int serve(void)
{
	char address[ADDRESS_TEXT_SIZE];
	struct MHD_Daemon *server;
	sigset_t endings;
	int ending;

	/* Before there are threads, which inherit the mask and share the seed. */
	endings = block_stop_signals();
	json_object_seed(0);
	/* Any thread may parse the status, and each arena would keep the room for one. */
	mallopt(M_ARENA_MAX, 1);

	server = start_server();
	if (!server)
		return EXIT_FAILURE;
	if (!address_is_loopback(&settings.listen) && !allow_text)
		log_at(LEVEL_WARNING,
		       "whoever reaches this port sees the site; narrow it with --allow");
	log_at(LEVEL_NOTICE, "ready at http://%s/", format_address(&settings.listen, address));

	sigwait(&endings, &ending);
	MHD_stop_daemon(server);
	return EXIT_SUCCESS;
}

static int run(int count, char **operands)
{
	if (count)
		return usage_error(&program, "unexpected '%s'", operands[0]);
	if (!parse_address(listen_text, &settings.listen))
		return usage_error(&program, "--listen takes %s", ADDRESS_HELP);
	if (allow_text && !allowlist_add(&settings.allow, allow_text))
		return usage_error(&program, "--allow takes %s", ALLOWLIST_HELP);
	return serve();
}

static const struct subcommand program = {
	.summary = "Serve a site's live page, JSON API and Prometheus metrics",
	.operands = "",
	.details = "By default it listens at " DEFAULT_LISTEN ". It changes nothing at the site.",
	.options = (const struct cli_option[]){
		{ .name = "socket", .letter = 's', .value_name = "PATH", .text = &settings.socket,
		  .help = "the daemon's socket" },
		{ .name = "listen", .letter = 'l', .value_name = "HOST:PORT", .text = &listen_text,
		  .help = "where to listen" },
		{ .name = "allow", .value_name = "NETWORKS", .text = &allow_text,
		  .help = "who may connect, with commas" },
		{ .name = "host", .value_name = "NAME", .text = &settings.host,
		  .help = "answer to this name, localhost and addresses only" },
		{}
	},
	.is_service = true,
	.run = run,
};

int main(int argc, char **argv)
{
	return run_program(&program, argc, argv);
}
