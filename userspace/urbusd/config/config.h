/* SPDX-License-Identifier: GPL-2.0-only */
/* The configuration file: sections "[KIND NAME]" whose keys are described by tables. */
#ifndef URBUSD_CONFIG_H
#define URBUSD_CONFIG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "cli/output.h"
#include "text/ini_file.h"
#include "net/address.h"
#include "system/list.h"

/* What a key's value is, and the type of the member that receives it. */
enum key_type {
	KEY_TEXT,	/* const char *, valid UTF-8; at most @max bytes if that is set */
	KEY_PATH,	/* const char *, absolute; a relative one starts at the file's directory */
	KEY_INTEGER,	/* int64_t from @min to @max, in decimal or with 0x */
	KEY_NUMBER,	/* double */
	KEY_BOOLEAN,	/* bool */
	KEY_DURATION,	/* int64_t milliseconds from @min to @max, written as "90s" or "1h" */
	KEY_RETENTION,	/* likewise, but a bare "m" is refused: it could mean months */
	KEY_CHOICE,	/* int, an index into @choices */
	KEY_ADDRESS,	/* struct address */
	KEY_LISTEN,	/* struct address; bound before any section starts */
	KEY_ALLOW,	/* struct allowlist; may be repeated */
	KEY_LIST,	/* struct text_list, a value for each time that the key is given */
};

struct text_list {
	size_t count;
	struct text_item {
		const char *text;
		/* What followed a ";", or NULL. */
		const char *comment;
		int line;
	} *items;
};

/**
 * struct key - a key of a section
 * @name: in lower case; NULL ends a table
 * @alias: an earlier name, which still works
 * @from_alias: may be NULL. Turns a value of the alias into one of the key, or NULL if it is bad.
 * @type: see &enum key_type
 * @offset: of its member in the section's values
 * @fallback: the value when none is given, as it would be written; else zero
 * @required: it must be given
 * @min: see &enum key_type
 * @max: see &enum key_type
 * @choices: ends in NULL
 */
struct key {
	const char *name;
	const char *alias;
	const char *(*from_alias)(const char *text);
	enum key_type type;
	size_t offset;
	const char *fallback;
	bool required;
	int64_t min;
	int64_t max;
	const char *const *choices;
};

/* Begins the entry of the key named after @member. */
#define KEY(structure, member, key_type) \
	.name = #member, .type = (key_type), .offset = offsetof(struct structure, member)

#define DURATION_KEY(structure, member, usual, least, most) \
	{ KEY(structure, member, KEY_DURATION), .fallback = (usual), .min = (least), .max = (most) }

/* The time that a device's clock shows. */
enum time_zone { ZONE_UTC, ZONE_LOCAL };
extern const char *const time_zone_names[];

struct section;

/**
 * struct section_kind - a kind of section
 * @name: its first word; NULL ends a table
 * @single: it takes no name, and exists with its defaults if it is not written
 * @keys: its keys
 * @size: of the structure that they fill
 * @start: puts a section into effect, and cannot fail. On a reload, @previous is
 *	the section of the same name, whose state it takes over.
 * @stop: ends a section that has no successor
 */
struct section_kind {
	const char *name;
	bool single;
	const struct key *keys;
	size_t size;
	void (*start)(struct section *section, struct section *previous);
	void (*stop)(struct section *section);
};

struct setting {
	SLIST_ENTRY(setting) entry;
	const struct key *key;
	char *text, *comment;
	int line;
};

/* A section and its values are freed by the next reload, so @state must not keep pointing in. */
struct section {
	STAILQ_ENTRY(section) entry;
	struct config *config;
	const struct section_kind *kind;
	char name[INI_MAX_NAME + 1];
	int line;
	SLIST_HEAD(, setting) settings;
	void *values;
	void *state;
};

struct config {
	const char *path;
	STAILQ_HEAD(, section) sections;
	unsigned int errors;
};

/* NOLINTBEGIN(bugprone-macro-parentheses): @each is being declared. */
#define for_each_section(each, config, kind_name) \
	for (struct section *each = config_next(config, NULL, kind_name); each; \
	     (each) = config_next(config, each, kind_name))
/* NOLINTEND(bugprone-macro-parentheses) */

/* Reads and checks a file. Returns NULL after reporting every fault. */
struct config *config_load(const char *path);
void config_free(struct config *config);

struct section *config_next(const struct config *config, const struct section *after,
			    const char *kind);
/* Names are compared without regard to case. That of a single section is "". */
struct section *config_find(const struct config *config, const char *kind, const char *name);
/* The line of @key or, if it was not given, of the section. */
int config_line(const struct section *section, const char *key);
bool config_has(const struct section *section, const char *key);
/* What followed a ";" on the line of @key, or NULL. */
const char *config_comment(const struct section *section, const char *key);
/* Whether two sections were written with the same keys and values, in the same order. */
bool config_same(const struct section *section, const struct section *other);

/* Both report "FILE:LINE: ...". An error makes the configuration bad. */
void config_error(struct config *config, int line, const char *format, ...) PRINTF_LIKE(3, 4);
void config_warning(const struct config *config, int line, const char *format, ...)
	PRINTF_LIKE(3, 4);

/* For a ";" that was probably meant to part values. @cure says what to write. */
void config_warn_of_comment(const struct config *config, int line, const char *comment,
			    const char *cure);

/* value.c */
void config_parse_value(struct section *section, struct setting *setting);
void config_free_values(struct section *section);

#endif /* URBUSD_CONFIG_H */
