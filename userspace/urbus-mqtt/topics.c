// SPDX-License-Identifier: GPL-2.0-only
/* How names go into topics. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "bridge.h"

const char *text_of(const json_t *object, const char *key)
{
	return json_get_string(object, key) ?: "";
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
