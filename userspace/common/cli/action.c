// SPDX-License-Identifier: GPL-2.0-only
#include <string.h>

#include "cli/action.h"

/* An action that is longer than this has its help on the next line. */
#define MAX_USAGE_WIDTH	38

struct cursor {
	const struct action_set *set;
	size_t listed;
	unsigned int derived;
};

static bool next_action(struct cursor *at, struct action *action)
{
	if (at->set->table[at->listed].name) {
		*action = at->set->table[at->listed++];
		return true;
	}
	*action = (struct action){};
	while (!action->name)
		if (!at->set->derive || !at->set->derive(at->derived++, action))
			return false;
	return true;
}

bool find_action(const struct action_set *set, const char *name, struct action *action)
{
	for (struct cursor at = { .set = set }; next_action(&at, action);)
		if (!strcasecmp(action->name, name))
			return true;
	return false;
}

static bool takes(const struct action *action, int count)
{
	int least = 0, most = 0;

	for (const char *word = action->operands; *word; word += strspn(word, " ")) {
		least += *word != '[';
		most++;
		word += strcspn(word, " ");
	}
	return count >= least && (count <= most || strstr(action->operands, "..."));
}

int run_action(const struct subcommand *subcommand, const char *node, int count, char **operands)
{
	struct action action;

	if (!count)
		return usage_error(subcommand, "an action is needed, such as %s",
				   subcommand->actions->table->name);
	if (!find_action(subcommand->actions, operands[0], &action))
		return usage_error(subcommand, "unknown action '%s'", operands[0]);
	if (!takes(&action, count - 1))
		return usage_error(subcommand, "%s takes %s", action.name,
				   *action.operands ? action.operands : "no operands");
	return action.run(&(struct invocation){ &action, operands[0], node, count - 1,
						operands + 1 });
}

/* A protocol's functions are many, and their operands are alike, so only their names are shown. */
static int format_usage(const struct cursor *at, const struct action *action, char *text)
{
	return snprintf(text, MESSAGE_SIZE, "%s %s", action->name,
			at->derived ? "" : action->operands);
}

void print_actions(const struct action_set *set)
{
	char usage[MESSAGE_SIZE];
	struct action action;
	int width = 0;

	for (struct cursor at = { .set = set }; next_action(&at, &action);) {
		int length = format_usage(&at, &action, usage);

		if (length > width && length <= MAX_USAGE_WIDTH)
			width = length;
	}

	puts("\nActions:");
	for (struct cursor at = { .set = set }; next_action(&at, &action);) {
		if (format_usage(&at, &action, usage) > width)
			printf("  %s\n  %*s  %s\n", usage, width, "", action.help);
		else
			printf("  %-*s  %s\n", width, usage, action.help);
	}
}
