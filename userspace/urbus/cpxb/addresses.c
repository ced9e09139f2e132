// SPDX-License-Identifier: GPL-2.0-only
/* The ADDRESSES of a command line: numbers, ranges, and the sensors of a bays file. */
#include <string.h>
#include <unistd.h>

#include "actions.h"
#include "bay_list.h"

#define LABEL_DIGITS	4

struct selection {
	struct call *call;
	bool *seen;
	char why[MESSAGE_SIZE / 2];
};

static void add_range(struct selection *selection, unsigned int first, unsigned int last)
{
	struct call *call = selection->call;

	for (unsigned int address = first; address <= last; address++) {
		if (!selection->seen[address])
			call->addresses[call->address_count++] = address;
		selection->seen[address] = true;
	}
}

void cpxb_note_decimal(const char *text, unsigned int address)
{
	if (!(address & URBUS_CPXB_SENSOR))
		return;
	for (const char *word = text; *word; word += !!*word) {
		int length = (int)strcspn(word, ":-");

		if (length > 1 && strspn(word, "0123456789") == (size_t)length) {
			report("note: %.*s is taken as decimal, which is 0x%04lx; %s%s", length,
			       word, strtoul(word, NULL, 10), "a sensor's label is in hex",
			       length <= LABEL_DIGITS ? ", and needs 0x in front" : "");
			return;
		}
		word += length;
	}
}

static void add_word(struct selection *selection, const char *word, enum cpxb_target target)
{
	unsigned int first, last;

	if (target == DEVICES_OR_EVERY && !strcasecmp(word, "all")) {
		add_range(selection, 1, UINT8_MAX);
		add_range(selection, URBUS_CPXB_SENSOR + 1, CPXB_ADDRESSES - 1);
	} else if (urbus_cpxb_address_parse(word, &first, &last, selection->why)) {
		if (strlen(word) == LABEL_DIGITS && !word[strspn(word, "0123456789abcdefABCDEF")])
			snprintf(selection->why, sizeof(selection->why),
				 "'%s' is no address; for the sensor with that label, write 0x%s",
				 word, word);
	} else if (!cpxb_is_broadcast(first) || target == DEVICES_OR_BROADCAST) {
		cpxb_note_decimal(word, first);
		add_range(selection, first, last);
	} else if (target == DEVICES_OR_EVERY) {
		add_range(selection, first + 1, first + (first ? UINT16_MAX : UINT8_MAX));
	} else {
		strcpy(selection->why, "this cannot be broadcast; give an address");
	}
}

/* @only is the name of a bay or a zone, or NULL for all. */
static void add_bays(struct selection *selection, const char *path, const struct bay_list *list,
		     const char *only)
{
	const char *bus = NULL;

	for (const struct listed_bay *bay = list->bays; bay < list->bays + list->count; bay++) {
		if (!bay_is_on_given_bus(bay) ||
		    (only && strcasecmp(only, bay->name) != 0 && strcasecmp(only, bay->zone) != 0))
			continue;
		if (bus && *bay->bus && strcasecmp(bus, bay->bus) != 0) {
			snprintf(selection->why, sizeof(selection->why),
				 "%.200s has bays on bus %.64s and on bus %.64s; choose with --bus",
				 path, bus, bay->bus);
			return;
		}
		bus = *bay->bus ? bay->bus : bus;
		add_range(selection, bay->address, bay->address);
	}
	if (!selection->call->address_count)
		snprintf(selection->why, sizeof(selection->why), "%.200s lists no %s%.64s%s", path,
			 only ? "bay or zone named " : "bays", only ?: "",
			 cpxb_given.bus ? " on that bus" : "");
}

/* From FILE or FILE:NAME. */
static bool add_file(struct selection *selection, char *path)
{
	char *only = access(path, F_OK) ? strrchr(path, ':') : NULL;
	struct bay_list list;
	bool is_read;

	if (only)
		*only++ = '\0';
	is_read = bay_list_read(path, &list);
	if (is_read)
		add_bays(selection, path, &list, only);
	bay_list_free(&list);
	return is_read;
}

bool cpxb_read_addresses(struct call *call, const char *list, enum cpxb_target target)
{
	struct selection selection = { call, must_have(calloc(CPXB_ADDRESSES, sizeof(bool))), "" };
	char *copy = must_have(strdup(list)), *rest = copy;
	bool good = true;

	call->addresses = must_have(calloc(CPXB_ADDRESSES, sizeof(*call->addresses)));
	if (*list == '@')
		good = add_file(&selection, copy + 1);
	while (*list != '@' && rest && !*selection.why)
		add_word(&selection, strsep(&rest, ","), target);
	if (!*selection.why && target == ONE_DEVICE && call->address_count > 1)
		strcpy(selection.why, "this takes one address at a time");

	free(selection.seen);
	free(copy);
	if (*selection.why)
		cpxb_usage("%s: %s", call->action, selection.why);
	return good && !*selection.why;
}
