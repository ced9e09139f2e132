// SPDX-License-Identifier: GPL-2.0-only
/* urbus: picks a subcommand and runs it. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "subcommand.h"
#include "table.h"

static const struct subcommand *const subcommands[] = {
	&list_subcommand,
	&xfer_subcommand,
	&events_subcommand,
	&monitor_subcommand,
	NULL
};

static const struct subcommand urbus_itself = {
	.summary = "Talk to field devices on CPXB and Modbus RTU buses",
	.operands = "SUBCOMMAND [ARGUMENT...]",
	.details = "Each subcommand has its own --help. The exit status is 0 on success, 1 for a\n"
		   "failed operation and 2 for wrong usage.\n",
};

static void print_subcommands(void)
{
	struct table table = { .columns = 2 };

	puts("\nSubcommands:");
	for (size_t i = 0; subcommands[i]; i++) {
		table_add(&table, "  %s", subcommands[i]->name);
		table_add(&table, "%s", subcommands[i]->summary);
	}
	table_finish(&table);
}

static int describe(const struct subcommand *subcommand)
{
	if (common.help) {
		print_help(subcommand);
		if (!subcommand->name)
			print_subcommands();
	} else if (common.json) {
		print_json(json_pack("{s:s}", "version", URBUS_VERSION));
	} else {
		puts("urbus " URBUS_VERSION);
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
	return subcommand->run(argc - first, argv + first);
}

static int dispatch(int argc, char **argv)
{
	int first = parse_options(&urbus_itself, argc, argv);

	if (first < 0)
		return EXIT_USAGE;
	if (first < argc && !strcmp(argv[first], "help")) {
		common.help = true;
		first++;
	}
	if (first >= argc && (common.help || common.version))
		return describe(&urbus_itself);
	if (first >= argc)
		return usage_error(&urbus_itself, "a subcommand is needed");

	for (size_t i = 0; subcommands[i]; i++)
		if (!strcmp(argv[first], subcommands[i]->name))
			return run(subcommands[i], argc - first, argv + first);
	return usage_error(&urbus_itself, "unknown subcommand '%s'", argv[first]);
}

/* A bus must not take the number of a closed stream. Using the stand-in fails, as it should. */
static bool occupy_closed_streams(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 && open("/", O_PATH) != fd)
			return false;
	return true;
}

int main(int argc, char **argv)
{
	int status;

	if (!occupy_closed_streams())
		return EXIT_FAILURE;

	output_init();
	status = dispatch(argc, argv);
	return flush_output() ? status : EXIT_FAILURE;
}
