// SPDX-License-Identifier: GPL-2.0-only
#include <string.h>

#include "clock.h"
#include "text.h"

json_t *json_text(const char *text)
{
	size_t length = strlen(text);
	json_t *string;

	while (!(string = json_stringn(text, length)))
		length--;
	return string;
}

json_t *json_time(int64_t ms)
{
	char text[TIME_TEXT_SIZE];

	return ms ? json_string(format_time(ms, text)) : json_null();
}
