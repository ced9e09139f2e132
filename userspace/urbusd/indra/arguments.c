// SPDX-License-Identifier: GPL-2.0-only
/* The parameters that several panel.* methods take. */
#include <errno.h>
#include <string.h>

#include "indra/panel.h"

/* Before transliteration, which can shorten it without end. */
#define MAX_TEXT_BYTES	1024
#define LATIN1_ENYES	"\xf1\xd1"

struct group *find_group(struct call *call, const char *name)
{
	char known[WORD_LIST_SIZE] = "";
	struct group *group;

	TAILQ_FOREACH(group, &groups, entry) {
		if (name ? !strcasecmp(name, group->name) :
			   !TAILQ_NEXT(TAILQ_FIRST(&groups), entry))
			return group;
		append_word(known, group->name);
	}

	if (TAILQ_EMPTY(&groups))
		call_fail(call, RPC_NOT_FOUND, "the configuration has no [indra NAME] section");
	else if (name)
		call_fail(call, RPC_NOT_FOUND, "there is no group '%.100s'; there are: %s", name,
			  known);
	else
		call_fail(call, RPC_INVALID_PARAMS, "name the panel's group, one of: %s", known);
	return NULL;
}

bool take_target(struct call *call, json_t *params, struct target *target)
{
	const char *name = NULL;
	json_int_t code;

	if (json_unpack(params, "{s?s, s:I}", "group", &name, "panel", &code)) {
		call_fail(call, RPC_INVALID_PARAMS,
			  "'panel' must be the panel's code, and any 'group' its section's name");
		return false;
	}
	if (!call_check_range(call, "panel", code, 0, PANEL_CODES - 1))
		return false;

	*target = (struct target){ find_group(call, name), (int)code };
	if (!target->group)
		return false;
	json_object_del(params, "group");
	json_object_del(params, "panel");
	return true;
}

bool check_text(struct call *call, const struct group *group, unsigned int type, const char *text)
{
	struct urbus_indra_message message = {
		.type = type, .operation = URBUS_INDRA_ITINERARY_ADD,
	};
	uint8_t frame[URBUS_INDRA_MAX_FRAME];
	int room = URBUS_INDRA_MAX_FRAME - urbus_indra_encode(&message, frame), length;
	uint32_t refused;

	if (!text)
		return true;
	length = urbus_indra_text(text, group->settings.charset, message.text, &refused);
	if (length == -EILSEQ)
		call_fail(call, RPC_INVALID_PARAMS,
			  "a panel cannot show the character U+%04X; leave it out", refused);
	else if (length < 0 || length > room || strlen(text) > MAX_TEXT_BYTES)
		call_fail(call, RPC_INVALID_PARAMS,
			  "the text is too long: this command has room for %d characters", room);
	else if (!length && *text)
		call_fail(call, RPC_INVALID_PARAMS, "the text has only invisible characters");
	else
		return true;
	return false;
}

void describe_text(const struct group *group, const char *text, json_t *answer)
{
	char sent[URBUS_INDRA_TEXT_SIZE], whole[URBUS_INDRA_TEXT_SIZE];
	json_t *string;

	if (!text || urbus_indra_text(text, group->settings.charset, sent, NULL) < 0)
		return;
	string = json_latin1(sent);
	if (strcmp(json_string_value(string), text) != 0)
		json_object_set(answer, "sent", string);
	json_decref(string);

	/* In Spanish it is a letter of its own, and no accent: "año" is a year, "ano" is not. */
	if (group->settings.charset == URBUS_INDRA_ASCII &&
	    urbus_indra_text(text, URBUS_INDRA_LATIN1, whole, NULL) >= 0 &&
	    strpbrk(whole, LATIN1_ENYES))
		json_add_string(answer, "warning",
				"ñ was sent as n, which changes words; reword, or see 'charset'");
}

struct panel *take_panel(struct call *call, json_t *params, bool may_be_new)
{
	struct target target;

	if (!take_target(call, params, &target) || !call_unpack(call, "{}"))
		return NULL;
	if (may_be_new || target.group->panels[target.code])
		return panel_get(target.group, target.code);
	call_fail(call, RPC_NOT_FOUND, "panel %d of %s has never connected, nor had a command",
		  target.code, target.group->name);
	return NULL;
}
