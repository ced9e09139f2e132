// SPDX-License-Identifier: GPL-2.0-only
/* Turns a key's text into its value. */
#include <ctype.h>
#include <inttypes.h>
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "config/config.h"
#include "text/values.h"

#define MAX_LIST_ITEMS	65536

const char *const time_zone_names[] = { "utc", "local", NULL };

static void *member_of(const struct section *section, const struct key *key)
{
	return (char *)section->values + key->offset;
}

static void make_absolute(const struct config *config, struct setting *setting)
{
	char *copy, *directory, *path = NULL;

	if (*setting->text == '/')
		return;

	copy = must_have(strdup(config->path));
	directory = realpath(dirname(copy), NULL);
	if (asprintf(&path, "%s/%s", directory ? directory : ".", setting->text) < 0)
		path = NULL;
	free(setting->text);
	setting->text = must_have(path);
	free(directory);
	free(copy);
}

/* Each parser returns false after putting what the key takes into @wanted. */

static bool parse_word(const struct key *key, const char *text, int *value, char *wanted)
{
	char known[WORD_LIST_SIZE];
	bool good = parse_choice(text, key->choices, value, known);

	snprintf(wanted, MESSAGE_SIZE, "one of: %s", known);
	return good;
}

static bool parse_ranged(const struct key *key, const char *text, int64_t *value, char *wanted)
{
	char least[DURATION_TEXT_SIZE], most[DURATION_TEXT_SIZE];
	bool good;

	if (key->type == KEY_INTEGER) {
		good = parse_integer(text, value);
		snprintf(wanted, MESSAGE_SIZE, "a whole number from %" PRId64 " to %" PRId64,
			 key->min, key->max);
	} else {
		good = parse_duration(text, value);
		snprintf(wanted, MESSAGE_SIZE,
			 "a time from %s to %s, with its unit (ms, s, min, h, d)",
			 format_duration(key->min, least), format_duration(key->max, most));
	}
	return good && *value >= key->min && *value <= key->max;
}

static bool ends_in_bare_m(const char *text)
{
	size_t length = strlen(text);

	return length > 1 && tolower((unsigned char)text[length - 1]) == 'm' &&
	       !isalpha((unsigned char)text[length - 2]);
}

static bool parse_retention(const struct section *section, const struct setting *setting,
			    int64_t *value, char *wanted)
{
	const char *text = setting->text;

	if (ends_in_bare_m(text)) {
		snprintf(wanted, MESSAGE_SIZE, "'%.40so' for months or '%.40sin' for minutes", text,
			 text);
		return false;
	}
	snprintf(wanted, MESSAGE_SIZE,
		 "a time of up to 100y with its unit (h, d, w, mo, y), or off");
	if (!parse_duration(text, value) || *value > setting->key->max)
		return false;
	if (*value && *value < MS_PER_DAY)
		config_warning(section->config, setting->line,
			       "%s is less than a day: all that is older than %s will be erased",
			       setting->key->name, text);
	return true;
}

static void warn_of_lost_network(const struct section *section, const struct setting *setting)
{
	struct allowlist list = {};

	if (setting->comment && (allowlist_add(&list, setting->comment) || list.count))
		config_warn_of_comment(section->config, setting->line, setting->comment,
				       "put commas between networks");
	allowlist_free(&list);
}

static bool parse_list_item(const struct setting *setting, struct text_list *list, char *wanted)
{
	snprintf(wanted, MESSAGE_SIZE, "at most %d values", MAX_LIST_ITEMS);
	if (list->count == MAX_LIST_ITEMS)
		return false;

	list->items = must_have(reallocarray(list->items, list->count + 1, sizeof(*list->items)));
	list->items[list->count++] = (struct text_item){
		setting->text, setting->comment, setting->line
	};
	return true;
}

static bool parse(struct section *section, struct setting *setting, char *wanted)
{
	const struct key *key = setting->key;
	void *value = member_of(section, key);

	switch (key->type) {
	case KEY_PATH:
		make_absolute(section->config, setting);
		__attribute__((__fallthrough__));
	case KEY_TEXT:
		*(const char **)value = setting->text;
		snprintf(wanted, MESSAGE_SIZE, "at most %" PRId64 " bytes", key->max);
		return !key->max || strlen(setting->text) <= (size_t)key->max;
	case KEY_INTEGER:
	case KEY_DURATION:
		return parse_ranged(key, setting->text, value, wanted);
	case KEY_RETENTION:
		return parse_retention(section, setting, value, wanted);
	case KEY_NUMBER:
		snprintf(wanted, MESSAGE_SIZE, "a number such as 0.25, with a point for decimals");
		return parse_number(setting->text, value);
	case KEY_BOOLEAN:
		snprintf(wanted, MESSAGE_SIZE, "yes or no");
		return parse_boolean(setting->text, value);
	case KEY_CHOICE:
		return parse_word(key, setting->text, value, wanted);
	case KEY_ADDRESS:
	case KEY_LISTEN:
		snprintf(wanted, MESSAGE_SIZE, "%s", ADDRESS_HELP);
		return parse_address(setting->text, value);
	case KEY_ALLOW:
		snprintf(wanted, MESSAGE_SIZE, "%s", ALLOWLIST_HELP);
		warn_of_lost_network(section, setting);
		return allowlist_add(value, setting->text);
	case KEY_LIST:
		return parse_list_item(setting, value, wanted);
	}
	return false;
}

void config_parse_value(struct section *section, struct setting *setting)
{
	char wanted[MESSAGE_SIZE];

	if (!*setting->text)
		config_error(section->config, setting->line,
			     "%s has no value; give one, or remove the line", setting->key->name);
	else if (!parse(section, setting, wanted))
		config_error(section->config, setting->line, "%s takes %s, not '%.200s'",
			     setting->key->name, wanted, setting->text);
}

void config_free_values(struct section *section)
{
	for (const struct key *key = section->kind->keys; key->name; key++) {
		if (key->type == KEY_LIST)
			free(((struct text_list *)member_of(section, key))->items);
		else if (key->type == KEY_ALLOW)
			allowlist_free(member_of(section, key));
	}
	free(section->values);
}
