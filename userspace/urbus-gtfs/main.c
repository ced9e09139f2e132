// SPDX-License-Identifier: GPL-2.0-only
#include <curl/curl.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "commands/commands.h"

/* Larger blocks go back to the system when they are freed. */
#define MMAP_THRESHOLD	(256 << 10)

const char program_name[] = "urbus-gtfs";

static const struct subcommand service;
static bool check_only;

static int run(int count, char **operands)
{
	struct config *config;
	int status;

	if (count)
		return usage_error(&service, "unknown subcommand '%s'", operands[0]);
	if (check_only)
		return check_config();
	config = config_of_options();
	status = config ? serve(config) : EXIT_FAILURE;
	config_free(config);
	return status;
}

static const struct subcommand *const subcommands[] = {
	&stops_subcommand, &preview_subcommand, &forget_subcommand, NULL
};

static void print_subcommands(void)
{
	puts("\nSubcommands:");
	for (size_t i = 0; subcommands[i]; i++)
		printf("  %-8s %s\n", subcommands[i]->name, subcommands[i]->summary);
}

static const struct subcommand service = {
	.summary = "Show a transit operator's GTFS and GTFS-Realtime data on bus-stop panels",
	.operands = "[SUBCOMMAND ...]",
	.details =
		"Without a subcommand it runs as a service: it stays in the foreground, and logs\n"
		"to standard error. SIGTERM takes its rows off the panels, and ends it.\n",
	.options =
		(const struct cli_option[]){
			CONFIG_OPTION,
			{ .name = "check",
			  .flag = &check_only,
			  .help = "only check the configuration against the timetable and feeds" },
			{} },
	.more_help = print_subcommands,
	.is_service = true,
	.run = run,
};

/* The service has none, and --config may come before one. */
static bool names_subcommand(int argc, char **argv)
{
	for (int i = 1; i < argc; i++) {
		if (!strcmp(argv[i], "-c") || !strcmp(argv[i], "--config") ||
		    !strcmp(argv[i], "--log-level"))
			i++;
		else if (*argv[i] != '-')
			return true;
	}
	return false;
}

static const struct subcommand commands = {
	.summary = "Look into a GTFS timetable and its feeds",
	.operands = "SUBCOMMAND ...",
	.options = (const struct cli_option[]){ CONFIG_OPTION, {} },
	.children = subcommands,
};

int main(int argc, char **argv)
{
	int status;

	mallopt(M_MMAP_THRESHOLD, MMAP_THRESHOLD);
	zones_init();
	if (curl_global_init(CURL_GLOBAL_DEFAULT)) {
		report("libcurl cannot start");
		return EXIT_FAILURE;
	}
	status = run_program(names_subcommand(argc, argv) ? &commands : &service, argc, argv);
	curl_global_cleanup();
	return status;
}
