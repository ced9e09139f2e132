// SPDX-License-Identifier: GPL-2.0-only
/* inih tells of neither line numbers nor empty sections, so it is given one setting at a time. */
#include <ctype.h>
#include <ini.h>
#include <string.h>

#include "system/log.h"
#include "text/ini_file.h"
#include "text/text_file.h"

#define BLANKS		" \t"
#define COMMENT_SIGNS	"#;"

struct position {
	const struct ini_reader *reader;
	int line;
};

void ini_error(const char *path, unsigned int *errors, int line, const char *format,
	       va_list arguments)
{
	if (++*errors <= MAX_INI_ERRORS)
		log_about_file(LEVEL_ERROR, path, line, format, arguments);
}

bool line_error(const struct file_line *at, const char *format, ...)
{
	char text[MESSAGE_SIZE];
	va_list arguments;

	va_start(arguments, format);
	if (at->path) {
		ini_error(at->path, at->errors, at->line, format, arguments);
	} else {
		vsnprintf(text, sizeof(text), format, arguments);
		report("%s", text);
	}
	va_end(arguments);
	return false;
}

void ini_sum_up(const char *path, unsigned int errors)
{
	if (errors > MAX_INI_ERRORS)
		report("%s: and %u more errors", path, errors - MAX_INI_ERRORS);
}

static PRINTF_LIKE(2, 3) void refuse(const struct position *at, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	ini_error(at->reader->path, at->reader->errors, at->line, format, arguments);
	va_end(arguments);
}

bool ini_is_good_name(const char *name)
{
	for (const unsigned char *at = (const unsigned char *)name; *at; at++)
		if (*at < 0x80 && !isalnum(*at) && !strchr(INI_NAME_PUNCTUATION, *at))
			return false;
	return *name && *name != '-' && strlen(name) <= INI_MAX_NAME;
}

bool ini_is_key(const char *name, const char *written)
{
	for (; *name && *written; name++, written++)
		if (tolower((unsigned char)*written) != *name &&
		    (*name != '_' || !strchr("- ", *written)))
			return false;
	return !*name && !*written;
}

static bool is_end_of_line(const char *text)
{
	return strchr(COMMENT_SIGNS, text[strspn(text, BLANKS)]);
}

/* The first like quote that nothing but a comment follows, or NULL if @text is not in quotes. */
static char *closing_quote(char *text)
{
	char *quote = *text == '"' || *text == '\'' ? strchr(text + 1, *text) : NULL;

	while (quote && !is_end_of_line(quote + 1))
		quote = strchr(quote + 1, *text);
	return quote;
}

/* A comment begins at a # or ; after a blank, unless the value is in quotes. */
static void split_value(char *text, struct ini_setting *setting)
{
	char *end = closing_quote(text);

	if (end) {
		*end = '\0';
		setting->value = text + 1;
		return;
	}

	for (end = text; *end; end++)
		if (strchr(COMMENT_SIGNS, *end) && (end == text || strchr(BLANKS, end[-1])))
			break;
	if (*end == ';')
		setting->comment = trim(end + 1);
	*end = '\0';
	setting->value = trim(text);
}

static int on_setting(void *context, const char *unused, const char *key, const char *value)
{
	const struct position *at = context;
	struct ini_setting setting = { .key = key, .line = at->line };
	char text[MAX_INI_LINE + 1];

	(void)unused;
	snprintf(text, sizeof(text), "%s", value);
	split_value(text, &setting);
	at->reader->setting(at->reader->context, &setting);
	return true;
}

static void read_header(const struct position *at, char *line)
{
	char *end = strchr(line, ']'), *header = NULL;

	if (!at->reader->section) {
		refuse(at, "this file has no sections; remove this line");
		return;
	}
	if (end && is_end_of_line(end + 1)) {
		*end = '\0';
		header = trim(line + 1);
	} else {
		refuse(at, "a section begins with [KIND NAME], on its own");
	}
	at->reader->section(at->reader->context, header, at->line);
}

/* The colon of "listen 127.0.0.1:7001" is part of a value whose "=" was forgotten. */
static bool lacks_separator(const char *line)
{
	size_t length = strcspn(line, "=:");

	return line[length] == ':' && strcspn(line, "./[") < length;
}

void ini_read(const struct ini_reader *reader, char *text)
{
	struct position at = { .reader = reader };

	ini_max_line = 2 * MAX_INI_LINE;
	/* inih would also cut a value that is in quotes. */
	ini_allow_inline_comments = false;

	while (text) {
		char *line = trim(strsep(&text, "\n"));

		at.line++;
		if (strlen(line) > MAX_INI_LINE)
			refuse(&at, "longer than %d bytes; shorten it", MAX_INI_LINE);
		else if (*line == '[')
			read_header(&at, line);
		else if (!is_end_of_line(line) &&
			 (lacks_separator(line) || ini_parse_string(line, on_setting, &at)))
			refuse(&at, "expected 'key = value'%s or a # comment, not '%.60s'",
			       reader->section ? ", a [section]" : "", line);
	}
}
