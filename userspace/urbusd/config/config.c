// SPDX-License-Identifier: GPL-2.0-only
/* The configuration's sections and keys, as the modules' tables describe them. */
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "module.h"
#include "system/log.h"
#include "text/ini_file.h"
#include "text/text_file.h"

#define MAX_FILE_SIZE		(4 << 20)
#define MAX_SECTIONS		10000

struct reader {
	struct config *config;
	int line;
	unsigned int sections;
	struct section *section;
	/* Its header was bad, and has been reported. */
	bool skipping;
};

void config_error(struct config *config, int line, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	ini_error(config->path, &config->errors, line, format, arguments);
	va_end(arguments);
}

void config_warning(const struct config *config, int line, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	log_about_file(LEVEL_WARNING, config->path, line, format, arguments);
	va_end(arguments);
}

void config_warn_of_comment(const struct config *config, int line, const char *comment,
			    const char *cure)
{
	config_warning(config, line, "';' begins a comment, so '%.80s' is ignored; %s", comment,
		       cure);
}

struct section *config_next(const struct config *config, const struct section *after,
			    const char *kind)
{
	struct section *section = after ? STAILQ_NEXT(after, entry) :
					  STAILQ_FIRST(&config->sections);

	while (section && strcmp(section->kind->name, kind) != 0)
		section = STAILQ_NEXT(section, entry);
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
	const struct setting *setting;

	SLIST_FOREACH(setting, &section->settings, entry)
		if (setting->line && !strcmp(setting->key->name, key))
			break;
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

const char *config_comment(const struct section *section, const char *key)
{
	const struct setting *setting = find_setting(section, key);

	return setting ? setting->comment : NULL;
}

bool config_same(const struct section *section, const struct section *other)
{
	const struct setting *a = SLIST_FIRST(&section->settings);
	const struct setting *b = SLIST_FIRST(&other->settings);

	for (; a && b && a->key == b->key && !strcmp(a->text, b->text); a = SLIST_NEXT(a, entry))
		b = SLIST_NEXT(b, entry);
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
	STAILQ_INSERT_TAIL(&reader->config->sections, section, entry);
	return section;
}

static void add_setting(struct section *section, const struct key *key,
			const struct ini_setting *written)
{
	struct setting *setting = must_have(malloc(sizeof(*setting)));

	*setting = (struct setting){
		.key = key,
		.text = must_have(strdup(written->value)),
		.comment = written->comment ? must_have(strdup(written->comment)) : NULL,
		.line = written->line,
	};
	SLIST_INSERT_HEAD(&section->settings, setting, entry);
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
	config_error(reader->config, reader->line,
		     "unknown kind of section '%s'; there are: %s%s%s", name, known,
		     *modules_left_out ? ". This urbusd was built without: " : "",
		     modules_left_out);
	return NULL;
}

static struct section *begin_section(struct reader *reader, char *header)
{
	struct config *config = reader->config;
	const struct section_kind *kind;
	const struct section *twin;
	char *name = header + strcspn(header, " \t");

	if (*name)
		*name++ = '\0';
	name = trim(name);

	kind = find_kind(reader, header);
	if (!kind)
		return NULL;
	twin = config_find(config, kind->name, name);

	if (kind->single && *name)
		config_error(config, reader->line, "[%s] takes no name", kind->name);
	else if (!kind->single && !ini_is_good_name(name))
		config_error(config, reader->line,
			     "[%s NAME] needs a name of up to %d letters, digits and '%s', not "
			     "'%s'",
			     kind->name, INI_MAX_NAME, INI_NAME_PUNCTUATION, name);
	else if (twin)
		config_error(config, reader->line, "this section already begins on line %d",
			     twin->line);
	else if (++reader->sections > MAX_SECTIONS)
		config_error(config, reader->line, "more than %d sections", MAX_SECTIONS);
	else
		return add_section(reader, kind, name, reader->line);
	return NULL;
}

static void on_section(void *context, char *header, int line)
{
	struct reader *reader = context;

	reader->line = line;
	reader->section = header ? begin_section(reader, header) : NULL;
	reader->skipping = !reader->section;
}

static const struct key *find_key(struct section *section, const struct ini_setting *written)
{
	char known[WORD_LIST_SIZE] = "";

	for (const struct key *key = section->kind->keys; key->name; key++) {
		if (ini_is_key(key->name, written->key) ||
		    (key->alias && ini_is_key(key->alias, written->key)))
			return key;
		append_word(known, key->name);
	}
	config_error(section->config, written->line, "unknown key '%s'; [%s] takes: %s",
		     written->key, section->kind->name, known);
	return NULL;
}

static void on_setting(void *context, const struct ini_setting *written)
{
	struct reader *reader = context;
	struct section *section = reader->section;
	const struct key *key = section ? find_key(section, written) : NULL;
	struct ini_setting meant = *written;

	if (!section && !reader->skipping)
		config_error(reader->config, written->line,
			     "'%s' comes before any section, such as [daemon]", written->key);
	if (!key)
		return;

	if (key->from_alias && !ini_is_key(key->name, written->key))
		meant.value = key->from_alias(written->value);
	if (!meant.value)
		config_error(reader->config, written->line,
			     "%s cannot be '%.60s'; use the key '%s'", key->alias, written->value,
			     key->name);
	else if (key->type != KEY_LIST && key->type != KEY_ALLOW && config_has(section, key->name))
		config_error(reader->config, written->line, "%s is already set on line %d",
			     key->name, config_line(section, key->name));
	else
		add_setting(section, key, &meant);
}

static void add_defaults(struct reader *reader)
{
	struct config *config = reader->config;
	const struct section_kind *kind;
	struct section *section;

	for_each_entry_of(kind, sections)
		if (kind->single && !config_find(config, kind->name, ""))
			add_section(reader, kind, "", 0);

	STAILQ_FOREACH(section, &config->sections, entry) {
		for (const struct key *key = section->kind->keys; key->name; key++) {
			if (config_has(section, key->name))
				continue;
			if (key->required)
				config_error(config, section->line, "[%s %s] needs the key '%s'",
					     section->kind->name, section->name, key->name);
			else if (key->fallback)
				add_setting(section, key,
					    &(struct ini_setting){ .value = key->fallback });
		}
	}
}

static void parse(struct config *config, char *text)
{
	struct reader reader = { .config = config };
	struct ini_reader ini = { config->path, &config->errors, on_section, on_setting, &reader };

	ini_read(&ini, text);
	if (!config->errors && !reader.sections)
		config_warning(config, 0, "it has no section, so there is nothing to run; %s",
			       "is this the right file, and was it saved?");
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
	STAILQ_INIT(&config->sections);
	parse(config, text);
	free(text);

	/* The modules may count on every value being good. */
	if (!config->errors)
		for (const struct module *const *module = modules; *module; module++)
			if ((*module)->check)
				(*module)->check(config);
	if (!config->errors)
		return config;

	ini_sum_up(path, config->errors);
	config_free(config);
	return NULL;
}

static void section_free(struct section *section)
{
	struct setting *setting;

	config_free_values(section);
	while ((setting = SLIST_FIRST(&section->settings))) {
		SLIST_REMOVE_HEAD(&section->settings, entry);
		free(setting->text);
		free(setting->comment);
		free(setting);
	}
	free(section);
}

void config_free(struct config *config)
{
	struct section *section;

	while ((section = STAILQ_FIRST(&config->sections))) {
		STAILQ_REMOVE_HEAD(&config->sections, entry);
		section_free(section);
	}
	free(config);
}
