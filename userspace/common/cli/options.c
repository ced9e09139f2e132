// SPDX-License-Identifier: GPL-2.0-only
/* Parsing and help, both from a subcommand's table of options. */
#include <assert.h>
#include <ctype.h>
#include <getopt.h>
#include <inttypes.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "cli/action.h"
#include "cli/subcommand.h"
#include "cli/table.h"
#include "system/clock.h"
#include "system/log.h"
#include "text/values.h"

#define MAX_OPTIONS	32
#define HIDDEN_SIGN	'\1'

struct common_options common;
const struct cli_option *inherited_options;

static const struct cli_option service_options[] = {
	{ .name = "log-level", .value_name = "LEVEL", .flag = &common.has_log_level,
	  .choice = &log_level, .choices = log_level_names,
	  .help = "error, warning, notice, info (default) or debug" },
	{}
};

static const struct cli_option common_options[] = {
	{ .name = "json", .letter = 'j', .flag = &common.json, .help = "print JSON" },
	{ .name = "help", .letter = 'h', .flag = &common.help, .help = "print this help" },
	{ .name = "version", .letter = 'V', .flag = &common.version, .help = "print the version" },
	{}
};

/* A subcommand's options and the common ones, in the forms that getopt takes. */
struct option_set {
	size_t count;
	const struct cli_option *options[MAX_OPTIONS];
	/* Each option's own, and after them all the aliases. */
	struct option long_options[2 * MAX_OPTIONS + 1];
	char letters[sizeof("+:") + 2UL * MAX_OPTIONS];
};

static void add_options(struct option_set *set, const struct cli_option *option)
{
	for (; option && option->name; option++) {
		size_t used = strlen(set->letters);

		assert(set->count < MAX_OPTIONS);
		set->options[set->count] = option;
		set->long_options[set->count] = (struct option){
			.name = option->name,
			.has_arg = option->value_name ? required_argument : no_argument,
			.val = option->letter ? option->letter : UCHAR_MAX + 1 + (int)set->count,
		};
		set->count++;

		if (option->letter)
			snprintf(set->letters + used, sizeof(set->letters) - used, "%c%s",
				 option->letter, option->value_name ? ":" : "");
	}
}

static void add_aliases(struct option_set *set)
{
	struct option *alias = &set->long_options[set->count];

	for (size_t i = 0; i < set->count; i++) {
		if (!set->options[i]->alias)
			continue;
		*alias = set->long_options[i];
		alias++->name = set->options[i]->alias;
	}
}

static void collect_options(struct option_set *set, const struct subcommand *subcommand)
{
	*set = (struct option_set){};
	/* A program's own options end where its subcommand's name begins. */
	snprintf(set->letters, sizeof(set->letters), "%s:", subcommand->children ? "+" : "");
	add_options(set, subcommand->options);
	add_options(set, inherited_options);
	add_options(set, subcommand->is_service ? service_options : NULL);
	add_options(set, common_options);
	add_aliases(set);
}

static const struct cli_option *find_option(const struct option_set *set, int key)
{
	for (size_t i = 0; i < set->count; i++)
		if (set->long_options[i].val == key)
			return set->options[i];
	return NULL;
}

int usage_error(const struct subcommand *subcommand, const char *format, ...)
{
	char message[MESSAGE_SIZE];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);

	if (subcommand->name)
		report("%s; see '%s %s --help'", message, program_name, subcommand->name);
	else
		report("%s; see '%s --help'", message, program_name);
	return EXIT_USAGE;
}

/* Reads a decimal number scaled by 10^@decimals. Unlike strtoul(), it takes no sign or blank. */
static bool parse_decimal(const char *text, size_t decimals, uint64_t *value)
{
	const char *point = strchr(text, '.');
	size_t given = point ? strlen(point + 1) : 0;

	if (!isdigit((unsigned char)*text) || (point && !given) || given > decimals)
		return false;

	for (*value = 0; *text; text++) {
		if (text == point)
			continue;
		if (!isdigit((unsigned char)*text) || *value > UINT64_MAX / 100000)
			return false;
		*value = *value * 10 + (*text - '0');
	}
	for (; given < decimals; given++)
		*value *= 10;
	return true;
}

static bool apply_choice(const struct subcommand *subcommand, const struct cli_option *option,
			 const char *text)
{
	char known[WORD_LIST_SIZE];

	if (parse_choice(text, option->choices, option->choice, known))
		return true;
	usage_error(subcommand, "--%s takes one of %s, not '%s'", option->name, known, text);
	return false;
}

static bool apply_option(const struct subcommand *subcommand, const struct cli_option *option,
			 const char *text)
{
	uint64_t *target = option->number ? option->number : option->microseconds;

	if (option->flag)
		*option->flag = true;
	if (option->text)
		*option->text = text;
	if (option->choice)
		return apply_choice(subcommand, option, text);
	if (!target)
		return true;

	if (parse_decimal(text, option->number ? 0 : MS_DECIMALS, target) &&
	    *target >= option->min && *target <= option->max)
		return true;

	if (option->number)
		usage_error(subcommand,
			    "--%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not '%s'",
			    option->name, option->min, option->max, text);
	else
		usage_error(subcommand, "--%s takes milliseconds from %.15g to %.15g, not '%s'",
			    option->name, (double)option->min / 1000, (double)option->max / 1000,
			    text);
	return false;
}

static void refuse_option(const struct subcommand *subcommand, const struct option_set *set,
			  const char *argument)
{
	const struct cli_option *option = find_option(set, optopt);

	if (option)
		usage_error(subcommand, "--%s %s", option->name,
			    option->value_name ? "needs a value" : "takes no value");
	else if (optopt)
		usage_error(subcommand, "unknown option '-%c'", optopt);
	else
		usage_error(subcommand, "unknown option '%s'", argument);
}

/* Turns the first character of each argument that reads as a number after it. */
static void replace_signs(int argc, char **argv, char from, char to)
{
	for (int i = 1; i < argc; i++) {
		const char *rest = argv[i] + 1;

		if (*argv[i] == from &&
		    (isdigit((unsigned char)rest[*rest == '.']) || !strcmp(rest, "inf")))
			*argv[i] = to;
	}
}

static int next_option(const struct option_set *set, int argc, char **argv)
{
	int key;

	/* A negative number is an operand, which getopt would take for options. */
	replace_signs(argc, argv, '-', HIDDEN_SIGN);
	key = getopt_long(argc, argv, set->letters, set->long_options, NULL);
	replace_signs(argc, argv, HIDDEN_SIGN, '-');
	return key;
}

int parse_options(const struct subcommand *subcommand, int argc, char **argv)
{
	struct option_set set;

	collect_options(&set, subcommand);
	optind = 0;
	for (;;) {
		int key = next_option(&set, argc, argv);
		const struct cli_option *option = find_option(&set, key);

		if (key == -1)
			return optind;
		if (!option) {
			refuse_option(subcommand, &set, argv[optind - 1]);
			return -1;
		}
		if (!apply_option(subcommand, option, optarg))
			return -1;
	}
}

void print_help(const struct subcommand *subcommand)
{
	struct table table = { .columns = 2 };
	struct option_set set;

	printf("Usage: %s %s%s[OPTION...]%s%s\n%s.\n\nOptions:\n", program_name,
	       subcommand->name ? subcommand->name : "", subcommand->name ? " " : "",
	       *subcommand->operands ? " " : "", subcommand->operands, subcommand->summary);

	collect_options(&set, subcommand);
	for (size_t i = 0; i < set.count; i++) {
		const struct cli_option *option = set.options[i];
		char letter[sizeof("-x,")] = "";

		if (option->flag == &common.json && subcommand->without_json)
			continue;
		if (option->letter)
			snprintf(letter, sizeof(letter), "-%c,", option->letter);
		table_add(&table, "  %3s --%s %s", letter, option->name,
			  option->value_name ? option->value_name : "");
		table_add(&table, "%s", option->help);
	}
	table_finish(&table);
	if (subcommand->details)
		printf("\n%s", subcommand->details);
	if (subcommand->actions)
		print_actions(subcommand->actions);
	if (subcommand->more_help)
		subcommand->more_help();
}
