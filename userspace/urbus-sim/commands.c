// SPDX-License-Identifier: GPL-2.0-only
/* Commands on standard input, one a line. The end of the input does not end the simulator. */
#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "cli/table.h"
#include "sim.h"
#include "text/lines.h"

#define MAX_WORDS	32

static const struct sim_command *known;
static char line[MAX_LINE_LENGTH + 1];
static size_t length;

void sim_print_commands(const struct sim_command *commands)
{
	struct table table = { .columns = 2 };

	puts("\nCommands on standard input:");
	for (; commands->name; commands++) {
		table_add(&table, "  %s %s", commands->name, commands->operands);
		table_add(&table, "%s", commands->help);
	}
	table_finish(&table);
}

static const char *run_words(int count, char **words)
{
	if (!strcmp(words[0], "help")) {
		sim_print_commands(known);
		return NULL;
	}

	for (const struct sim_command *command = known; command->name; command++) {
		if (strcmp(words[0], command->name) != 0)
			continue;
		if (count - 1 < command->least || count - 1 > command->most)
			return "wrong number of operands; type help";
		return command->run(count - 1, words + 1);
	}
	return "unknown command; type help";
}

static void run_line(void)
{
	const char *refusal = "the line is too long";
	char *words[MAX_WORDS + 1], *rest = line;
	int count = 0;

	if (length <= MAX_LINE_LENGTH) {
		line[length] = '\0';
		while (count <= MAX_WORDS && (words[count] = strtok_r(rest, " \t\r", &rest)))
			count++;
		if (!count || words[0][0] == '#')
			return;
		if (count <= MAX_WORDS)
			refusal = run_words(count, words);
	}

	if (refusal)
		printf("error: %s\n", refusal);
	else
		puts("ok");
}

static bool read_some(void)
{
	char chunk[MAX_LINE_LENGTH];
	ssize_t count = read(STDIN_FILENO, chunk, sizeof(chunk));

	for (ssize_t i = 0; i < count; i++) {
		if (chunk[i] == '\n') {
			run_line();
			length = 0;
		} else if (length <= MAX_LINE_LENGTH) {
			line[length++] = chunk[i];
		}
	}
	if (count <= 0 && length)
		run_line();
	return count > 0;
}

static void on_input(uv_poll_t *watcher, int status, int events)
{
	(void)status;
	(void)events;
	if (!read_some())
		uv_poll_stop(watcher);
}

void sim_read_commands(const struct sim_command *commands)
{
	int flags = fcntl(STDIN_FILENO, F_GETFL);
	static uv_poll_t watcher;

	known = commands;
	/* In the background of a terminal, a read then fails instead of stopping us. */
	signal(SIGTTIN, SIG_IGN);

	/* Files cannot be watched, and need not be. */
	if (uv_poll_init(uv_default_loop(), &watcher, STDIN_FILENO)) {
		while (read_some())
			;
		return;
	}

	/* libuv has made it non-blocking, which the shell that shares it would not expect. */
	fcntl(STDIN_FILENO, F_SETFL, flags);
	uv_poll_start(&watcher, UV_READABLE, on_input);
}
