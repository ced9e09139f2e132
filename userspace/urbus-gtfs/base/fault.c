// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <stdarg.h>
#include <string.h>

#include "base/fault.h"
#include "text/text_file.h"

atomic_bool is_stopping;

bool fail(struct fault *fault, const char *format, ...)
{
	struct fault made;
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(made.text, sizeof(made.text), format, arguments);
	va_end(arguments);
	*fault = made;
	return false;
}

static bool begins_with(const char *bytes, size_t length, const char *start)
{
	return length >= strlen(start) && !memcmp(bytes, start, strlen(start));
}

static const char *likely_format(const char *bytes, size_t length)
{
	size_t at = begins_with(bytes, length, UTF8_MARK) ? strlen(UTF8_MARK) : 0;

	while (at < length && isspace((unsigned char)bytes[at]))
		at++;
	if (at < length && bytes[at] == '<')
		return "an HTML or XML page";
	if (at < length && (bytes[at] == '{' || bytes[at] == '['))
		return "JSON";
	if (begins_with(bytes, length, "\x1f\x8b"))
		return "a gzip file";
	return begins_with(bytes, length, "PK") ? "a ZIP archive" : NULL;
}

bool fail_as_other_format(struct fault *fault, const void *bytes, size_t length,
			  const char *wanted)
{
	const char *format = likely_format(bytes, length);

	if (!length)
		return fail(fault, "it is empty, not %s", wanted);
	if (format && strcmp(format, wanted) != 0)
		return fail(fault, "it is %s, not %s; check the address and any API key", format,
			    wanted);
	return fail(fault, "it is cut off or damaged, or is not %s", wanted);
}
