// SPDX-License-Identifier: GPL-2.0-only
/* The parts of the status. The daemon describes them, so a new one needs no change here. */
#include <stdlib.h>
#include <string.h>

#include "bridge.h"

static struct part none;
struct part *parts = &none;

void parts_take_description(json_t *description)
{
	static json_t *kept;
	size_t count;

	json_decref(kept);
	kept = json_incref(json_object_get(description, "parts"));
	count = json_array_size(kept);
	if (parts != &none)
		free(parts);
	parts = must_have(calloc(count + 1, sizeof(*parts)));

	for (size_t i = 0; i < count; i++) {
		json_t *part = json_array_get(kept, i), *keys = json_object_get(part, "keys");

		parts[i] = (struct part){ .name = text_of(part, "name"), .description = part };
		for (size_t key = 0; key < MAX_NAMES; key++)
			parts[i].names[key] = json_string_value(json_array_get(keys, key));
	}
}

struct part *part_named(const char *name)
{
	for (struct part *part = parts; part->name; part++)
		if (!strcmp(part->name, name))
			return part;
	return NULL;
}

/* The length of the prefix in the description's @member if @type begins with it, else 0. */
static size_t match(const struct part *part, const char *member, const char *type)
{
	const char *prefix = text_of(part->description, member);

	return strncmp(type, prefix, strlen(prefix)) != 0 ? 0 : strlen(prefix);
}

const char *const *names_of_event(const char *type)
{
	const struct part *best = &none;

	for (const struct part *part = parts; part->name; part++)
		if (match(part, "events", type) > match(best, "events", type))
			best = part;
	return best->names;
}

bool part_is_changed_by(const struct part *part, const char *type)
{
	json_t *routine = json_object_get(part->description, "routine_events");

	for (size_t i = 0; i < json_array_size(routine); i++)
		if (!strcmp(type, json_string_value(json_array_get(routine, i)) ?: ""))
			return false;
	return match(part, "changed_by", type);
}

bool part_has_item_in(const struct part *part, const char *type)
{
	return json_is_true(json_object_get(part->description, "event_has_item")) &&
	       !strcmp(type, text_of(part->description, "events"));
}

bool part_follows(const struct part *part, const struct part *other, const json_t *before,
		  const json_t *after)
{
	json_t *follows = json_object_get(part->description, "follows");
	const char *member = json_string_value(json_array_get(follows, 1));

	return member &&
	       !strcmp(other->name, json_string_value(json_array_get(follows, 0)) ?: "") &&
	       !json_equal(json_object_get(before, member), json_object_get(after, member));
}
