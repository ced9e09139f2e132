// SPDX-License-Identifier: GPL-2.0-only
#include <libgen.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "config.h"
#include "net/rpc.h"
#include "realtime/feed.h"
#include "text/ini_file.h"
#include "text/text_file.h"
#include "text/values.h"

#define MAX_FILE_SIZE	(1 << 20)
#define MAX_PANELS	2048
#define MAX_LIST_ITEMS	1000
#define MAX_KEYS	32
#define MAX_API_KEY	4096
#define MAX_NAME	63
#define NAME_CHARACTERS	"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_."
#define ARROW		"->"

enum key_type {
	KEY_TEXT, KEY_PATH, KEY_LOCATION, KEY_DURATION, KEY_INTEGER, KEY_CHOICE,
	/* These fill a list, and may be repeated. */
	KEY_LOCATIONS, KEY_WORDS, KEY_RENAMING,
};

/* Which structure has its member. A key of the display goes in either kind of section. */
enum owner { OF_CONFIG, OF_PANEL, OF_DISPLAY };

struct key {
	const char *name;
	enum owner owner;
	size_t offset;
	enum key_type type;
	const char *fallback;
	int64_t min, max;
	const char *const *choices;
};

#define SITE(member)	.name = #member, OF_CONFIG, offsetof(struct config, member)
#define DISPLAY(member)	.name = #member, OF_DISPLAY, offsetof(struct display, member)

static const struct key keys[] = {
	{ SITE(timetable), KEY_LOCATION },
	{ SITE(trip_updates), KEY_LOCATIONS },
	{ SITE(alerts), KEY_LOCATIONS },
	{ SITE(api_key_file), KEY_PATH },
	{ SITE(api_key_header), KEY_TEXT },
	{ SITE(ca_file), KEY_PATH },
	{ SITE(language), KEY_TEXT },
	{ SITE(ignore_effects), KEY_WORDS, "no_effect, accessibility_issue" },
	{ SITE(name), KEY_TEXT, "urbus-gtfs" },
	{ SITE(socket), KEY_PATH, DEFAULT_SOCKET },
	{ SITE(state), KEY_PATH, "/var/lib/urbus-gtfs" },
	{ SITE(poll_period), KEY_DURATION, "20s", 100, MS_PER_HOUR },
	{ SITE(alerts_period), KEY_DURATION, NULL, 100, MS_PER_DAY },
	{ SITE(timetable_period), KEY_DURATION, "6h", 100, 30 * MS_PER_DAY },
	{ SITE(download_timeout), KEY_DURATION, "15s", 100, 10 * MS_PER_MINUTE },
	{ SITE(max_age), KEY_DURATION, "90s", MS_PER_SECOND, MS_PER_HOUR },
	{ SITE(alerts_max_age), KEY_DURATION, "1h", MS_PER_SECOND, 366 * MS_PER_DAY },
	{ SITE(horizon), KEY_DURATION, "1h", MS_PER_MINUTE, 12 * MS_PER_HOUR },
	{ SITE(max_unmatched), KEY_INTEGER, "50", 0, 100 },
	{ .name = "stops", OF_PANEL, offsetof(struct panel_config, stops), KEY_WORDS },
	{ DISPLAY(lines), KEY_WORDS },
	{ DISPLAY(exclude_lines), KEY_WORDS },
	{ DISPLAY(destinations), KEY_WORDS },
	{ DISPLAY(exclude_destinations), KEY_WORDS },
	{ DISPLAY(rename_line), KEY_RENAMING },
	{ DISPLAY(rename_destination), KEY_RENAMING },
	{ DISPLAY(abbreviate), KEY_RENAMING },
	{ DISPLAY(max_length), KEY_INTEGER, "248", 4, MAX_PANEL_LENGTH },
	{ DISPLAY(max_rows), KEY_INTEGER, "20", 1, MAX_ROWS },
	{ DISPLAY(without_prediction), KEY_CHOICE, "timetable",
	  .choices = (const char *const[]){ "timetable", "nothing", NULL } },
	{ DISPLAY(alerts_as), KEY_CHOICE, "auto",
	  .choices = (const char *const[]){ "auto", "incidents", "messages", "off", NULL } },
	{}
};

struct reader {
	struct config *config;
	enum { IN_NOTHING, IN_BAD_SECTION, IN_GTFS, IN_PANEL } place;
	int gtfs_line;
	/* Where each key was set, in [gtfs] and in the latest panel. */
	int gtfs_lines[MAX_KEYS], panel_lines[MAX_KEYS];
};

void config_error(struct config *config, int line, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	ini_error(config->path, &config->errors, line, format, arguments);
	va_end(arguments);
}

bool is_url(const char *location)
{
	return !strncasecmp(location, "http://", strlen("http://")) ||
	       !strncasecmp(location, "https://", strlen("https://"));
}

/* @panel is NULL for [gtfs]. Returns NULL if that section has no such key. */
static void *member_of(struct config *config, struct panel_config *panel, const struct key *key)
{
	if (key->owner == OF_DISPLAY)
		return (char *)(panel ? &panel->display : &config->display) + key->offset;
	if (key->owner != (panel ? OF_PANEL : OF_CONFIG))
		return NULL;
	return (panel ? (char *)panel : (char *)config) + key->offset;
}

static const char *absolute_path(struct config *config, const char *text)
{
	char path[PATH_MAX + MAX_INI_LINE + 2], *directory;

	if (*text == '/')
		return pool_keep(&config->texts, text);
	snprintf(path, sizeof(path), "%s", config->path);
	directory = realpath(dirname(path), NULL);
	snprintf(path, sizeof(path), "%s/%s", directory ?: ".", text);
	free(directory);
	return pool_keep(&config->texts, path);
}

/* The text is not quoted, since an address may hold a key. */
static const char *location_of(struct config *config, const char *text, int line)
{
	if (is_url(text) && strpbrk(text, " \t"))
		config_error(config, line, "an address has no blanks; give each its own line");
	else if (!is_url(text) && strstr(text, "://"))
		config_error(config, line, "give a path, or an address with http:// or https://");
	return is_url(text) ? pool_keep(&config->texts, text) : absolute_path(config, text);
}

static void add_item(struct config *config, struct list *list, struct list_item item)
{
	if (list->count == MAX_LIST_ITEMS) {
		config_error(config, item.line, "a key takes up to %d values", MAX_LIST_ITEMS);
		return;
	}
	list->items = grow_array(list->items, list->count, sizeof(item));
	list->items[list->count++] = item;
}

static const char *keep_trimmed(struct config *config, char *text)
{
	return pool_keep(&config->texts, trim(text));
}

static void add_words(struct config *config, struct list *list, char *text, int line)
{
	size_t before = list->count;

	while (text) {
		const char *word = keep_trimmed(config, strsep(&text, ","));

		if (*word)
			add_item(config, list, (struct list_item){ word, NULL, line });
	}
	if (list->count == before)
		config_error(config, line, "there is nothing between the commas");
}

static void add_renaming(struct config *config, struct list *list, char *text, int line)
{
	/* A name may have an arrow of its own. */
	char *arrow = strstr(text, ARROW), *later;

	while (arrow && (later = strstr(arrow + 1, ARROW)))
		arrow = later;
	if (!arrow || text + strspn(text, " \t") == arrow) {
		config_error(config, line, "write 'OLD " ARROW " NEW', not '%.100s'", text);
		return;
	}
	*arrow = '\0';
	add_item(config, list, (struct list_item){
		keep_trimmed(config, text), keep_trimmed(config, arrow + strlen(ARROW)), line
	});
}

static void parse_ranged(struct config *config, const struct key *key, int64_t *value,
			 const char *text, int line)
{
	char least[DURATION_TEXT_SIZE], most[DURATION_TEXT_SIZE];

	if (key->type == KEY_INTEGER && !parse_within(text, key->min, key->max, value))
		config_error(config, line, "%s takes a whole number from %d to %d, not '%.100s'",
			     key->name, (int)key->min, (int)key->max, text);
	if (key->type == KEY_DURATION &&
	    (!parse_duration(text, value) || *value < key->min || *value > key->max))
		config_error(config, line,
			     "%s takes a time from %s to %s, with its unit, not '%.100s'",
			     key->name, format_duration(key->min, least),
			     format_duration(key->max, most), text);
}

static void parse_value(struct config *config, const struct key *key, void *member,
			const char *value, int line)
{
	char text[MAX_INI_LINE + 1], known[WORD_LIST_SIZE];

	snprintf(text, sizeof(text), "%s", value);
	switch (key->type) {
	case KEY_TEXT:
		*(const char **)member = pool_keep(&config->texts, text);
		break;
	case KEY_PATH:
		*(const char **)member = absolute_path(config, text);
		break;
	case KEY_LOCATION:
		*(const char **)member = location_of(config, text, line);
		break;
	case KEY_DURATION:
	case KEY_INTEGER:
		parse_ranged(config, key, member, text, line);
		break;
	case KEY_CHOICE:
		if (!parse_choice(text, key->choices, member, known))
			config_error(config, line, "%s takes one of: %s; not '%.100s'", key->name,
				     known, text);
		break;
	case KEY_LOCATIONS:
		add_item(config, member,
			 (struct list_item){ location_of(config, text, line), NULL, line });
		break;
	case KEY_WORDS:
		add_words(config, member, text, line);
		break;
	case KEY_RENAMING:
		add_renaming(config, member, text, line);
	}
}

static const struct key *find_key(struct config *config, struct panel_config *panel,
				  const struct ini_setting *setting)
{
	char known[WORD_LIST_SIZE] = "";

	for (const struct key *key = keys; key->name; key++) {
		if (!member_of(config, panel, key))
			continue;
		if (ini_is_key(key->name, setting->key))
			return key;
		append_word(known, key->name);
	}
	config_error(config, setting->line, "unknown key '%.60s'; [%s] takes: %s", setting->key,
		     panel ? "panel" : "gtfs", known);
	return NULL;
}

static void on_setting(void *context, const struct ini_setting *setting)
{
	struct reader *reader = context;
	struct config *config = reader->config;
	struct panel_config *panel = reader->place == IN_PANEL ?
				     &config->panels[config->panel_count - 1] : NULL;
	const struct key *key = reader->place >= IN_GTFS ? find_key(config, panel, setting) : NULL;
	int *earlier;

	if (reader->place == IN_NOTHING)
		config_error(config, setting->line,
			     "'%.60s' comes before any section, such as [gtfs]", setting->key);
	if (!key)
		return;

	earlier = &(panel ? reader->panel_lines : reader->gtfs_lines)[key - keys];
	if (!*setting->value)
		config_error(config, setting->line, "%s has no value; give one, or remove the line",
			     key->name);
	else if (*earlier && key->type < KEY_LOCATIONS)
		config_error(config, setting->line, "%s is already set on line %d", key->name,
			     *earlier);
	else
		parse_value(config, key, member_of(config, panel, key), setting->value,
			    setting->line);
	if (setting->comment && *setting->comment && key->type == KEY_WORDS)
		file_warning(config->path, setting->line,
			     "';' begins a comment, so '%.80s' is ignored; %s", setting->comment,
			     "put commas between values");
	*earlier = setting->line;
}

/* @name is "7", "city/7" or "city 7". */
static bool begin_panel(struct config *config, char *name, int line)
{
	struct panel_config panel = {
		.line = line, .display = { .without_prediction = ANY, .alerts_as = ANY },
	};
	char *separator = strpbrk(name, "/ \t"), label[MAX_INI_LINE + 8];
	int64_t code;

	if (!parse_within(separator ? trim(separator + 1) : name, 0, UINT8_MAX, &code) ||
	    separator == name) {
		config_error(config, line, "write [panel CODE] or [panel GROUP/CODE], %s",
			     "with a code from 0 to 255");
		return false;
	}
	if (separator) {
		*separator = '\0';
		panel.group = pool_keep(&config->texts, name);
	}
	panel.code = (int)code;
	snprintf(label, sizeof(label), "%s%s%d", panel.group ?: "", panel.group ? "/" : "",
		 panel.code);
	panel.name = pool_keep(&config->texts, label);

	for (size_t i = 0; i < config->panel_count; i++) {
		const struct panel_config *other = &config->panels[i];

		if (other->code == panel.code &&
		    (!other->group || !panel.group || !strcasecmp(other->group, panel.group))) {
			config_error(config, line, "this panel already begins on line %d",
				     other->line);
			return false;
		}
	}
	config->panels = grow_array(config->panels, config->panel_count, sizeof(panel));
	config->panels[config->panel_count++] = panel;
	return true;
}

static void on_section(void *context, char *header, int line)
{
	struct reader *reader = context;
	struct config *config = reader->config;
	const char *kind = header ? strsep(&header, " \t") : NULL;

	reader->place = IN_BAD_SECTION;
	memset(reader->panel_lines, 0, sizeof(reader->panel_lines));
	if (!kind)
		return;
	if (!strcasecmp(kind, "gtfs") && !header && !reader->gtfs_line) {
		reader->place = IN_GTFS;
		reader->gtfs_line = line;
	} else if (strcasecmp(kind, "panel") != 0 || !header) {
		config_error(config, line,
			     "the sections are one [gtfs], and a [panel CODE] for each");
	} else if (config->panel_count == MAX_PANELS) {
		config_error(config, line, "there are more than %d panels", MAX_PANELS);
	} else if (begin_panel(config, trim(header), line)) {
		reader->place = IN_PANEL;
	}
}

static void complete_panel(struct config *config, struct panel_config *panel)
{
	struct display *own = &panel->display;

	if (!panel->stops.count)
		config_error(config, panel->line, "[panel %s] needs the key 'stops'", panel->name);
	for (size_t i = 0; i < panel->stops.count; i++)
		pool_add_text(&config->stop_ids, panel->stops.items[i].text);

	own->max_length = own->max_length ?: config->display.max_length;
	own->max_rows = own->max_rows ?: config->display.max_rows;
	if (own->without_prediction == ANY)
		own->without_prediction = config->display.without_prediction;
	if (own->alerts_as == ANY)
		own->alerts_as = config->display.alerts_as;
}

static void add_defaults(const struct reader *reader)
{
	struct config *config = reader->config;
	char known[WORD_LIST_SIZE];

	for (const struct key *key = keys; key->name; key++)
		if (key->fallback && !reader->gtfs_lines[key - keys])
			parse_value(config, key, member_of(config, NULL, key), key->fallback, 0);
	config->alerts_period = config->alerts_period ?: 3 * config->poll_period;

	for (size_t i = 0; i < config->ignore_effects.count; i++) {
		const struct list_item *item = &config->ignore_effects.items[i];
		int effect;

		if (parse_choice(item->text, effect_names, &effect, known))
			config->ignored_effects |= 1U << effect;
		else if (strcasecmp(item->text, "none") != 0)
			config_error(config, item->line,
				     "'%.60s' is no effect; write none, or some of: %s", item->text,
				     known);
	}
	for (size_t i = 0; i < config->panel_count; i++)
		complete_panel(config, &config->panels[i]);
}

static bool any_location_has(const struct config *config, const char *text)
{
	const struct list *lists[] = { &config->trip_updates, &config->alerts };

	for (size_t i = 0; i < 2; i++)
		for (size_t j = 0; j < lists[i]->count; j++)
			if (strcasestr(lists[i]->items[j].text, text))
				return true;
	return strcasestr(config->timetable ?: "", text);
}

static void check_api_key(struct config *config, int line)
{
	const char *header = config->api_key_header;
	bool is_used = header || any_location_has(config, KEY_PLACEHOLDER);

	if (is_used && !config->api_key_file)
		config_error(config, line, "the API key is used, but there is no api_key_file");
	if (!is_used && config->api_key_file)
		config_error(config, line, "say where the API key goes: %s",
			     "set api_key_header, or write " KEY_PLACEHOLDER " in an address");
	if (header &&
	    (strchr(header, ':') ? !strstr(header, KEY_PLACEHOLDER) : !!strchr(header, ' ')))
		config_error(config, line, "api_key_header is a name such as x-api-key, %s",
			     "or a whole line such as 'Authorization: Bearer " KEY_PLACEHOLDER "'");
}

static void check_whole(struct config *config, int line)
{
	if (!config->timetable)
		config_error(config, line, "[gtfs] needs the key 'timetable'");
	if (config->trip_updates.count + config->alerts.count > MAX_FEEDS)
		config_error(config, line, "there are more than %d feeds", MAX_FEEDS);
	if (config->name && (strlen(config->name) > MAX_NAME || *config->name == '-' ||
			     config->name[strspn(config->name, NAME_CHARACTERS)]))
		config_error(config, line, "name takes up to %d letters, digits and '-_.'",
			     MAX_NAME);
	check_api_key(config, line);
	if (config->errors)
		return;

	if (config->trip_updates.count && config->poll_period >= config->max_age)
		file_warning(config->path, line, "poll_period is not below max_age, %s",
			     "so predictions will lapse between downloads");
	if (!config->trip_updates.count && config->display.without_prediction == SHOW_NOTHING)
		file_warning(config->path, line, "there are no trip_updates, %s",
			     "so 'without_prediction = nothing' shows no departure at all");
}

static struct config *config_new(const char *path)
{
	struct config *config = must_have(calloc(1, sizeof(*config)));

	config->path = path;
	return config;
}

struct config *config_load(const char *path)
{
	char *text = read_text_file(path, MAX_FILE_SIZE);
	struct reader reader = {};
	struct config *config;

	if (!text)
		return NULL;
	config = config_new(path);
	reader.config = config;
	ini_read(&(struct ini_reader){ path, &config->errors, on_section, on_setting, &reader },
		 text);
	free(text);
	add_defaults(&reader);
	check_whole(config, reader.gtfs_line);
	if (!config->errors)
		return config;

	ini_sum_up(path, config->errors);
	config_free(config);
	return NULL;
}

struct config *config_without_file(void)
{
	struct reader reader = { .config = config_new("") };

	add_defaults(&reader);
	return reader.config;
}

bool config_read_key(struct config *config)
{
	char *text, *key, *rest;

	if (!config->api_key_file)
		return true;
	text = read_text_file(config->api_key_file, MAX_API_KEY);
	if (!text)
		return false;
	key = strtok_r(text, "\n", &rest);
	if (key && *trim(key) && !rest[strspn(rest, " \t\n")])
		config->api_key = keep_trimmed(config, key);
	else
		report("%s must hold the API key, on one line", config->api_key_file);
	free(text);
	return config->api_key;
}

static void free_lists(struct config *config, struct panel_config *panel)
{
	for (const struct key *key = keys; key->name; key++) {
		struct list *list = member_of(config, panel, key);

		if (list && key->type >= KEY_LOCATIONS)
			free(list->items);
	}
}

void config_free(struct config *config)
{
	if (!config)
		return;
	for (size_t i = 0; i < config->panel_count; i++)
		free_lists(config, &config->panels[i]);
	free_lists(config, NULL);
	free(config->panels);
	pool_clear(&config->stop_ids);
	pool_clear(&config->texts);
	free(config);
}
