// SPDX-License-Identifier: GPL-2.0-only
/* What names each thing, and how names go into topics. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "bridge.h"

/* An event's topic has the names of the first part that it changes. */
const struct part parts[] = {
	{ "daemon", {}, "daemon." },
	{ "listeners", { "address" }, NULL },
	{ "buses", { "bus" }, "bus." },
	{ "bays", { "bay" }, "parking.bay" },
	{ "signs", { "sign" }, "parking.sign" },
	{ "counters", { "counter" }, "parking.counter" },
	{ "zones", { "zone" }, "parking." },
	{ "readings", { "meter", "point" }, "meter." },
	{ "meters", { "meter" }, "meter." },
	{ "units", { "group", "unit" }, "eco." },
	{ "eco", { "group" }, "eco." },
	{ "dialled", { "group", "address" }, "eco." },
	{ "panels", { "group", "panel" }, "panel." },
	{}
};

const struct part *part_named(const char *name)
{
	for (const struct part *part = parts; part->name; part++)
		if (!strcmp(part->name, name))
			return part;
	return NULL;
}

bool part_has_event(const struct part *part, const char *type)
{
	return part->events && !strncmp(type, part->events, strlen(part->events));
}

const char *text_of(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));

	return text ? text : "";
}

json_int_t integer_of(const json_t *object, const char *key)
{
	return json_integer_value(json_object_get(object, key));
}

/* As in a URI, which leaves nothing that a broker would act on or refuse. */
static void put_encoded(const char *text, FILE *stream)
{
	for (const unsigned char *byte = (const unsigned char *)text; *byte; byte++)
		if (isascii(*byte) && (isalnum(*byte) || strchr("-_.~", *byte)))
			fputc(*byte, stream);
		else
			fprintf(stream, "%%%02X", *byte);
}

char *join_names(const char *start, char separator, const char *const *names, const json_t *item)
{
	char *text = NULL;
	size_t length;
	FILE *stream = must_have(open_memstream(&text, &length));

	fputs(start, stream);
	for (; names && *names; names++) {
		const json_t *name = json_object_get(item, *names);

		if (json_is_integer(name)) {
			fprintf(stream, "%c%lld", separator, json_integer_value(name));
		} else if (json_is_string(name)) {
			fputc(separator, stream);
			put_encoded(json_string_value(name), stream);
		}
	}
	fclose(stream);
	return must_have(text);
}

char *make_topic(const char *branch, const char *kind, const char *const *names,
		 const json_t *item)
{
	char start[MESSAGE_SIZE];

	snprintf(start, sizeof(start), "%s/%s%s%s", settings.root, branch, kind ? "/" : "",
		 kind ? kind : "");
	return join_names(start, '/', names, item);
}
