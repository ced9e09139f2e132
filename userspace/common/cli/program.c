// SPDX-License-Identifier: GPL-2.0-only
/* Picks a subcommand and runs it. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/subcommand.h"
#include "cli/table.h"
#include "system/log.h"

static void print_subcommands(const struct subcommand *const *subcommands)
{
	struct table table = { .columns = 2 };

	if (!subcommands[0]->group)
		puts("\nSubcommands:");
	for (size_t i = 0; subcommands[i]; i++) {
		if (subcommands[i]->group) {
			table_finish(&table);
			printf("\nSubcommands %s:\n", subcommands[i]->group);
			continue;
		}
		table_add(&table, "  %s", subcommands[i]->name);
		table_add(&table, "%s", subcommands[i]->summary);
	}
	table_finish(&table);
}

static int describe(const struct subcommand *subcommand)
{
	if (common.help) {
		print_help(subcommand);
		if (subcommand->children)
			print_subcommands(subcommand->children);
	} else if (common.json) {
		print_json(json_pack("{s:s}", "version", URBUS_VERSION));
	} else {
		printf("%s " URBUS_VERSION "\n", program_name);
	}
	return EXIT_SUCCESS;
}

static int run(const struct subcommand *subcommand, int argc, char **argv)
{
	int first = parse_options(subcommand, argc, argv);

	if (first < 0)
		return EXIT_USAGE;
	if (common.help || common.version)
		return describe(subcommand);
	if (subcommand->is_service) {
		log_as_json = common.json;
		log_toggle_debug_on_signal();
	}
	return subcommand->run(argc - first, argv + first);
}

static int dispatch(const struct subcommand *program, int argc, char **argv)
{
	int first = parse_options(program, argc, argv);

	if (first < 0)
		return EXIT_USAGE;
	if (first < argc && !strcmp(argv[first], "help")) {
		common.help = true;
		first++;
	}
	if (first >= argc && (common.help || common.version))
		return describe(program);
	if (first >= argc)
		return usage_error(program, "a subcommand is needed");

	inherited_options = program->options;
	for (size_t i = 0; program->children[i]; i++)
		if (program->children[i]->name && !strcmp(argv[first], program->children[i]->name))
			return run(program->children[i], argc - first, argv + first);
	return usage_error(program, "unknown subcommand '%s'", argv[first]);
}

/* A bus must not take the number of a closed stream. Using the stand-in fails, as it should. */
static bool occupy_closed_streams(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 && open("/", O_PATH) != fd)
			return false;
	return true;
}

int run_program(const struct subcommand *program, int argc, char **argv)
{
	int status;

	if (!occupy_closed_streams())
		return EXIT_FAILURE;

	output_init();
	status = program->children ? dispatch(program, argc, argv) : run(program, argc, argv);
	return flush_output() ? status : EXIT_FAILURE;
}
