// SPDX-License-Identifier: GPL-2.0-only
/*
 * Reads the configuration through inih. That tells of neither line numbers nor
 * empty sections, so the function that feeds it lines keeps track of both.
 */
#include <ctype.h>
#include <ini.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "module.h"
#include "text_file.h"

#define MAX_FILE_SIZE		(4 << 20)
#define MAX_LINE_SIZE		4096
#define MAX_SECTIONS		10000
#define MAX_REPORTED_ERRORS	50

struct reader {
	struct config *config;
	const char *rest;
	int line;
	unsigned int sections;
	struct section **tail;
	struct section *section;
	/* Its header was bad, and has been reported. */
	bool skipping;
};

static void report_at(const struct config *config, int line, const char *prefix, const char *format,
		      va_list arguments)
{
	char message[MESSAGE_SIZE];

	vsnprintf(message, sizeof(message), format, arguments);
	if (line)
		report("%s:%d: %s%s", config->path, line, prefix, message);
	else
		report("%s: %s%s", config->path, prefix, message);
}

void config_error(struct config *config, int line, const char *format, ...)
{
	va_list arguments;

	if (++config->errors > MAX_REPORTED_ERRORS)
		return;
	va_start(arguments, format);
	report_at(config, line, "", format, arguments);
	va_end(arguments);
}

void config_warning(const struct config *config, int line, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	report_at(config, line, "warning: ", format, arguments);
	va_end(arguments);
}

struct section *config_next(const struct config *config, const struct section *after,
			    const char *kind)
{
	struct section *section = after ? after->next : config->sections;

	while (section && strcmp(section->kind->name, kind) != 0)
		section = section->next;
	return section;
}

struct section *config_find(const struct config *config, const char *kind, const char *name)
{
	for_each_section(section, config, kind)
		if (!strcasecmp(section->name, name))
			return section;
	return NULL;
}

static const struct setting *find_setting(const struct section *section, const char *key)
{
	const struct setting *setting = section->settings;

	while (setting && (!setting->line || strcmp(setting->key->name, key) != 0))
		setting = setting->next;
	return setting;
}

bool config_has(const struct section *section, const char *key)
{
	return find_setting(section, key);
}

int config_line(const struct section *section, const char *key)
{
	const struct setting *setting = find_setting(section, key);

	return setting ? setting->line : section->line;
}

bool config_same(const struct section *section, const struct section *other)
{
	const struct setting *a = section->settings, *b = other->settings;

	for (; a && b && a->key == b->key && !strcmp(a->text, b->text); a = a->next)
		b = b->next;
	return !a && !b;
}

static struct section *add_section(struct reader *reader, const struct section_kind *kind,
				   const char *name, int line)
{
	struct section *section = must_have(calloc(1, sizeof(*section)));

	section->config = reader->config;
	section->kind = kind;
	section->line = line;
	section->values = must_have(calloc(1, kind->size));
	snprintf(section->name, sizeof(section->name), "%s", name);
	*reader->tail = section;
	reader->tail = &section->next;
	return section;
}

static void add_setting(struct section *section, const struct key *key, const char *text, int line)
{
	struct setting *setting = must_have(calloc(1, sizeof(*setting)));

	*setting = (struct setting){ section->settings, key, must_have(strdup(text)), line };
	section->settings = setting;
	config_parse_value(section, setting);
}

static const struct section_kind *find_kind(struct reader *reader, const char *name)
{
	const struct section_kind *kind;
	char known[WORD_LIST_SIZE] = "";

	for_each_entry_of(kind, sections) {
		if (!strcasecmp(kind->name, name))
			return kind;
		append_word(known, kind->name);
	}
	config_error(reader->config, reader->line, "unknown kind of section '%s'; there are: %s",
		     name, known);
	return NULL;
}

bool config_is_good_name(const char *name)
{
	for (const unsigned char *at = (const unsigned char *)name; *at; at++)
		if (*at < 0x80 && !isalnum(*at) && !strchr(CONFIG_NAME_PUNCTUATION, *at))
			return false;
	return *name && *name != '-' && strlen(name) <= CONFIG_MAX_NAME;
}

static struct section *begin_section(struct reader *reader, char *header)
{
	struct config *config = reader->config;
	const struct section_kind *kind;
	const struct section *twin;
	char *end = strchr(header, ']'), *name;

	if (!end || !strchr(";#", end[1 + strspn(end + 1, " \t")])) {
		config_error(config, reader->line, "a section begins with [KIND NAME], on its own");
		return NULL;
	}
	*end = '\0';
	header = trim(header + 1);
	name = header + strcspn(header, " \t");
	if (*name)
		*name++ = '\0';
	name = trim(name);

	kind = find_kind(reader, header);
	if (!kind)
		return NULL;
	twin = config_find(config, kind->name, name);

	if (kind->single && *name)
		config_error(config, reader->line, "[%s] takes no name", kind->name);
	else if (!kind->single && !config_is_good_name(name))
		config_error(config, reader->line,
			     "[%s NAME] needs a name of up to %d letters, digits and '%s', not "
			     "'%s'",
			     kind->name, CONFIG_MAX_NAME, CONFIG_NAME_PUNCTUATION, name);
	else if (twin)
		config_error(config, reader->line, "this section already begins on line %d",
			     twin->line);
	else if (++reader->sections > MAX_SECTIONS)
		config_error(config, reader->line, "more than %d sections", MAX_SECTIONS);
	else
		return add_section(reader, kind, name, reader->line);
	return NULL;
}

static char *next_line(char *line, int size, void *context)
{
	struct reader *reader = context;
	size_t length;

	if (!*reader->rest)
		return NULL;
	reader->line++;
	reader->rest += strspn(reader->rest, " \t");
	length = strcspn(reader->rest, "\n");
	snprintf(line, size, "%.*s", (int)length, reader->rest);
	reader->rest += length + (reader->rest[length] == '\n');

	if (length >= (size_t)size - 1) {
		config_error(reader->config, reader->line, "longer than %d bytes", size - 2);
	} else if (*line == '[') {
		reader->section = begin_section(reader, line);
		reader->skipping = !reader->section;
	} else if (!strchr(";#", *line) && line[strcspn(line, "=:")] != '=') {
		config_error(reader->config, reader->line,
			     "expected 'key = value', a [section] or a # comment, not '%.60s'",
			     line);
	} else {
		return line;
	}
	*line = '\0';
	return line;
}

/* Whatever the case, and with - or a blank for _. */
static bool is_key(const char *name, const char *written)
{
	for (; *name && *written; name++, written++)
		if (tolower((unsigned char)*written) != *name &&
		    (*name != '_' || !strchr("- ", *written)))
			return false;
	return !*name && !*written;
}

static int on_setting(void *context, const char *unused, const char *name, const char *text)
{
	struct reader *reader = context;
	struct section *section = reader->section;
	char known[WORD_LIST_SIZE] = "";
	const struct key *key;

	(void)unused;
	if (!section) {
		if (!reader->skipping)
			config_error(reader->config, reader->line,
				     "'%s' comes before any section, such as [daemon]", name);
		return true;
	}

	for (key = section->kind->keys; key->name && !is_key(key->name, name); key++)
		append_word(known, key->name);

	if (!key->name)
		config_error(reader->config, reader->line, "unknown key '%s'; [%s] takes: %s", name,
			     section->kind->name, known);
	else if (key->type != KEY_LIST && key->type != KEY_ALLOW && config_has(section, key->name))
		config_error(reader->config, reader->line, "%s is already set on line %d",
			     key->name, config_line(section, key->name));
	else
		add_setting(section, key, text, reader->line);
	return true;
}

static void add_defaults(struct reader *reader)
{
	struct config *config = reader->config;
	const struct section_kind *kind;

	for_each_entry_of(kind, sections)
		if (kind->single && !config_find(config, kind->name, ""))
			add_section(reader, kind, "", 0);

	for (struct section *section = config->sections; section; section = section->next) {
		for (const struct key *key = section->kind->keys; key->name; key++) {
			if (config_has(section, key->name))
				continue;
			if (key->required)
				config_error(config, section->line, "[%s %s] needs the key '%s'",
					     section->kind->name, section->name, key->name);
			else if (key->fallback)
				add_setting(section, key, key->fallback, 0);
		}
	}
}

static void parse(struct config *config, const char *text)
{
	struct reader reader = { .config = config, .rest = text, .tail = &config->sections };
	int bad_line;

	ini_max_line = MAX_LINE_SIZE;
	ini_allow_multiline = false;
	/* They would silently cut a text that holds " #" or " ;". config_value.c handles them. */
	ini_allow_inline_comments = false;

	bad_line = ini_parse_stream(next_line, &reader, on_setting, &reader);
	if (bad_line)
		config_error(config, bad_line > 0 ? bad_line : 0, "cannot be parsed");
	add_defaults(&reader);
}

struct config *config_load(const char *path)
{
	char *text = read_text_file(path, MAX_FILE_SIZE);
	struct config *config;

	if (!text)
		return NULL;
	config = must_have(calloc(1, sizeof(*config)));
	config->path = path;
	parse(config, text);
	free(text);

	/* The modules may count on every value being good. */
	if (!config->errors)
		for (const struct module *const *module = modules; *module; module++)
			if ((*module)->check)
				(*module)->check(config);
	if (!config->errors)
		return config;

	if (config->errors > MAX_REPORTED_ERRORS)
		report("%s: and %u more errors", path, config->errors - MAX_REPORTED_ERRORS);
	config_free(config);
	return NULL;
}

void config_free(struct config *config)
{
	while (config->sections) {
		struct section *section = config->sections;

		config->sections = section->next;
		config_free_values(section);
		while (section->settings) {
			struct setting *setting = section->settings;

			section->settings = setting->next;
			free(setting->text);
			free(setting);
		}
		free(section);
	}
	free(config);
}
