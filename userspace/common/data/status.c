// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>

#include "cli/output.h"
#include "data/status.h"

json_t *status_item_name(const json_t *part, const json_t *item)
{
	json_t *keys = json_object_get(part, "keys"), *name;
	char *text = NULL;
	size_t length;
	FILE *stream = must_have(open_memstream(&text, &length));

	for (size_t i = 0; i < json_array_size(keys); i++) {
		json_t *value = json_object_get(item, json_string_value(json_array_get(keys, i)));

		fputs(i ? "/" : "", stream);
		if (json_is_integer(value))
			fprintf(stream, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
		else
			fputs(json_string_value(value) ?: "", stream);
	}
	fclose(stream);
	name = json_string(length ? text : "urbusd");
	free(text);
	return name;
}
