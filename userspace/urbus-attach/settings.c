// SPDX-License-Identifier: GPL-2.0-only
/* Reads a port's settings file. */
#include <ctype.h>
#include <glob.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "attach.h"
#include "devices/port_slips.h"
#include "protocol/protocol.h"
#include "system/clock.h"
#include "system/log.h"
#include "text/ini_file.h"
#include "text/text_file.h"
#include "text/values.h"

#define MAX_FILE_SIZE		(64 << 10)
/* The serial core would cut a longer delay without a word. */
#define MAX_RTS_DELAY_MS	100
#define MAX_REOPEN_AFTER_S	86400
/* Room for a slow link, and for TCP to send a lost packet again. */
#define NETWORK_DELAY_US	500000
#define NETWORK_SLACK_US	100000
#define BITS_PER_CHARACTER	10

#define WORDS(...)	((const char *const[]){ __VA_ARGS__, NULL })

static const char *const no_yes[] = { "no", "yes", NULL };

static const struct urbus_protocol_ops *const protocols[] = {
	[PROTOCOL_CPXB] = &urbus_cpxb_ops, [PROTOCOL_MODBUS] = &urbus_modbus_ops,
};

static const struct key {
	const char *name;
	/* In the order of its enum; NULL for a number. */
	const char *const *words;
	uint32_t min;
	uint32_t max;
	uint32_t fallback;
} keys[KEY_COUNT] = {
	[KEY_TTY]		= { .name = "tty" },
	[KEY_PROTOCOL]		= { "protocol", .words = WORDS("cpxb", "modbus") },
	[KEY_BAUD]		= { "baud", .min = 50, .max = 4000000, .fallback = 19200 },
	[KEY_PARITY]		= { "parity", .words = WORDS("none", "even", "odd") },
	[KEY_STOP_BITS]		= { "stop_bits", .min = 1, .max = 2, .fallback = 1 },
	[KEY_DIRECTION]		= { "direction",
				    .words = WORDS("keep", "off", "rts", "rts-inverted") },
	[KEY_RTS_BEFORE_MS]	= { "rts_before_ms", .max = MAX_RTS_DELAY_MS, .fallback = KEEP },
	[KEY_RTS_AFTER_MS]	= { "rts_after_ms", .max = MAX_RTS_DELAY_MS, .fallback = KEEP },
	[KEY_TERMINATION]	= { "termination", .words = WORDS("keep", "on", "off") },
	[KEY_LOW_LATENCY]	= { "low_latency", .words = no_yes, .fallback = true },
	[KEY_REOPEN_AFTER_S]	= { "reopen_after_s", .max = MAX_REOPEN_AFTER_S },
	[KEY_ECHO]		= { "echo", .words = WORDS("auto", "on", "off") },
	[KEY_LISTEN_ONLY]	= { "listen_only", .words = no_yes },
	[KEY_SILENCE_US]	= { "silence_us", .max = URBUS_MAX_LINE_TIME_US },
	[KEY_SLACK_US]		= { "slack_us", .max = URBUS_MAX_LINE_TIME_US },
	[KEY_TIMEOUT_US]	= { "timeout_us", .max = URBUS_MAX_TIMEOUT_US },
	[KEY_TURNAROUND_US]	= { "turnaround_us", .max = URBUS_MAX_GAP_US },
	[KEY_GUARD_US]		= { "guard_us", .max = URBUS_MAX_TIMEOUT_US },
};

struct reader {
	struct port *port;
	int line;
};

const char *key_name(enum key_id key)
{
	return keys[key].name;
}

void port_report(const struct port *port, enum key_id key, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	log_about_file(LEVEL_ERROR, port->path, port->lines[key], format, arguments);
	va_end(arguments);
}

void warn_of_rts_delay(const struct port *port, uint32_t delay_ms)
{
	const struct urbus_protocol_ops *protocol = protocols[port->values[KEY_PROTOCOL]];
	uint32_t baud = port->values[KEY_BAUD];
	int64_t soonest_ns = protocol->reply_delay_ns ?:
			     protocol->silence_ns(baud, BITS_PER_CHARACTER * NS_PER_SECOND / baud);

	if (delay_ms != KEEP && delay_ms * NS_PER_MS >= soonest_ns)
		file_warning(port->path, port->lines[KEY_RTS_AFTER_MS],
			     "the port holds the wire for %u ms after a request, but a device may "
			     "answer after %.1f ms, and that reply is lost; %s", delay_ms,
			     (double)soonest_ns / NS_PER_MS, "write 'rts_after_ms = 0'");
}

void port_warn_of_slips(const struct port *port)
{
	/* Below these, the number was more likely meant as milliseconds. */
	static const uint32_t least_us[KEY_COUNT] = {
		[KEY_SLACK_US] = 200, [KEY_TIMEOUT_US] = 5001, [KEY_TURNAROUND_US] = 1000,
		[KEY_GUARD_US] = 5001,
	};

	warn_of_odd_baud(port->path, port->lines[KEY_BAUD], port->values[KEY_BAUD]);
	if (!port->transport)
		warn_of_odd_tty(port->path, port->lines[KEY_TTY], port->tty);
	for (enum key_id id = 0; id < KEY_COUNT; id++)
		if (port->values[id] && port->values[id] < least_us[id])
			file_warning(port->path, port->lines[id],
				     "%s is in microseconds, so this is %g ms; did you mean %u000?",
				     keys[id].name, port->values[id] / 1000.0, port->values[id]);
}

static PRINTF_LIKE(2, 3) void refuse(struct reader *reader, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	ini_error(reader->port->path, &reader->port->errors, reader->line, format, arguments);
	va_end(arguments);
}

static void read_choice(struct reader *reader, enum key_id id, const char *text)
{
	const struct key *key = &keys[id];
	char known[WORD_LIST_SIZE];
	bool yes;
	int place;

	if (key->words == no_yes && parse_boolean(text, &yes))
		text = no_yes[yes];
	if (parse_choice(text, key->words, &place, known))
		reader->port->values[id] = place;
	else
		refuse(reader, "%s cannot be '%.60s'; write one of: %s", key->name, text, known);
}

/* HOST:PORT, with an IPv6 address in brackets. */
static bool read_converter(struct port *port, const char *text)
{
	const char *colon = strrchr(text, ':');
	int length = colon ? (int)(colon - text) : 0;
	bool bracketed = length > 2 && text[0] == '[' && text[length - 1] == ']';
	int64_t number;

	if (!length || !parse_within(colon + 1, 1, UINT16_MAX, &number))
		return false;
	snprintf(port->service, sizeof(port->service), "%u", (uint16_t)number);
	snprintf(port->host, sizeof(port->host), "%.*s", length - 2 * bracketed, text + bracketed);
	for (const char *at = port->host; *at; at++)
		if (!isascii(*at) || (!isalnum(*at) && !strchr(bracketed ? ":.%-_" : ".-_", *at)))
			return false;
	return true;
}

static void read_tty(struct reader *reader, const char *text)
{
	size_t scheme = strlen("tcp://");
	struct port *port = reader->port;

	if (!strncasecmp(text, "tcp://", scheme))
		port->transport = SOCK_STREAM;
	else if (!strncasecmp(text, "udp://", scheme))
		port->transport = SOCK_DGRAM;

	if (port->transport ? read_converter(port, text + scheme) : *text == '/')
		snprintf(port->tty, sizeof(port->tty), "%s", text);
	else if (port->transport)
		refuse(reader, "tty cannot be '%.60s'; write a host and a port, such as "
		       "%.6s192.0.2.7:10001", text, text);
	else
		refuse(reader, "tty cannot be '%.60s'; write a whole path, such as /dev/ttyUSB0, "
		       "or tcp://HOST:PORT or udp://HOST:PORT for a converter", text);
}

static void read_value(struct reader *reader, enum key_id id, const char *text)
{
	const struct key *key = &keys[id];
	int64_t number;

	if (key->words)
		read_choice(reader, id, text);
	else if (id == KEY_TTY)
		read_tty(reader, text);
	else if (key->fallback == KEEP && !strcasecmp(text, "keep"))
		reader->port->values[id] = KEEP;
	else if (parse_within(text, key->min, key->max, &number))
		reader->port->values[id] = number;
	else
		refuse(reader,
		       "%s cannot be '%.60s'; write a number from %u to %u, in digits alone",
		       key->name, text, key->min, key->max);
}

static void on_setting(void *context, const struct ini_setting *setting)
{
	char known[WORD_LIST_SIZE] = "";
	struct reader *reader = context;
	int *lines = reader->port->lines;
	enum key_id id;

	reader->line = setting->line;
	for (id = 0; id < KEY_COUNT && !ini_is_key(keys[id].name, setting->key); id++)
		append_word(known, keys[id].name);

	if (id == KEY_COUNT) {
		refuse(reader, "unknown key '%.60s'; there are: %s", setting->key, known);
	} else if (lines[id]) {
		refuse(reader, "%s is already set on line %d; remove one", keys[id].name,
		       lines[id]);
	} else {
		lines[id] = reader->line;
		read_value(reader, id, setting->value);
	}
}

/* A converter switches its own direction, and its replies take longer. */
static void adapt_to_converter(struct reader *reader)
{
	struct port *port = reader->port;

	for (enum key_id id = KEY_DIRECTION; id <= KEY_REOPEN_AFTER_S; id++) {
		reader->line = port->lines[id];
		if (id != KEY_LOW_LATENCY && port->values[id] != keys[id].fallback)
			refuse(reader, "%s does not apply to a converter; remove this line",
			       keys[id].name);
	}
	if (!port->values[KEY_TIMEOUT_US])
		port->values[KEY_TIMEOUT_US] = protocols[port->values[KEY_PROTOCOL]]->timeout_us +
					       NETWORK_DELAY_US;
	if (!port->values[KEY_SLACK_US])
		port->values[KEY_SLACK_US] = NETWORK_SLACK_US;
}

static void check_whole(struct reader *reader)
{
	const struct port *port = reader->port;

	reader->line = 0;
	if (!port->lines[KEY_TTY])
		refuse(reader, "names no port; add a line such as 'tty = /dev/ttyUSB0'");
	if (!port->lines[KEY_PROTOCOL])
		refuse(reader, "names no protocol; add 'protocol = cpxb' or 'protocol = modbus'");

	for (enum key_id id = KEY_RTS_BEFORE_MS; id <= KEY_RTS_AFTER_MS; id++) {
		reader->line = port->lines[id];
		if (port->values[id] && port->values[id] != KEEP && !port->transport &&
		    port->values[KEY_DIRECTION] < DIRECTION_RTS)
			refuse(reader, "%s needs 'direction = rts' or 'direction = rts-inverted'",
			       keys[id].name);
	}
	if (port->transport)
		adapt_to_converter(reader);
	ini_sum_up(port->path, port->errors);
}

bool port_read_file(struct port *port, const char *path)
{
	char *text = read_text_file(path, MAX_FILE_SIZE);
	struct reader reader = { .port = port };

	*port = (struct port){ .errors = !text };
	snprintf(port->path, sizeof(port->path), "%s", path);
	if (!text)
		return false;

	for (enum key_id id = 0; id < KEY_COUNT; id++)
		port->values[id] = keys[id].fallback;
	ini_read(&(struct ini_reader){ port->path, &port->errors, NULL, on_setting, &reader },
		 text);
	check_whole(&reader);
	free(text);
	return !port->errors;
}

/* It becomes part of a unit's name, and a link beside the directories by-id, by-path and by-tty. */
static bool is_good_name(const char *name)
{
	for (const char *at = name; *at; at++)
		if (!isascii(*at) || (!isalnum(*at) && (at == name || !strchr("-_.", *at))))
			return false;
	return *name && strlen(name) <= MAX_PORT_NAME && strncmp(name, "by-", strlen("by-")) != 0;
}

bool port_read_named(struct port *port, const char *name)
{
	char path[PATH_MAX];

	snprintf(path, sizeof(path), PORTS_DIRECTORY "/%s" PORT_SUFFIX, name);
	if (!is_good_name(name)) {
		report("%s: a port's name has up to %d of a-z, A-Z, 0-9 and -_. and begins with a "
		       "letter or digit, but not with by-; rename the file", path, MAX_PORT_NAME);
		*port = (struct port){ .errors = 1 };
		snprintf(port->path, sizeof(port->path), "%s", path);
		return false;
	}

	port_read_file(port, path);
	snprintf(port->name, sizeof(port->name), "%s", name);
	return !port->errors;
}

void visit_ports(void (*visit)(const struct port *port, void *context), void *context)
{
	struct port port;
	glob_t files;

	if (glob(PORTS_DIRECTORY "/*" PORT_SUFFIX, 0, NULL, &files))
		return;

	for (size_t i = 0; i < files.gl_pathc; i++) {
		char *name = basename(files.gl_pathv[i]);

		*strrchr(name, '.') = '\0';
		port_read_named(&port, name);
		visit(&port, context);
	}
	globfree(&files);
}

json_t *port_settings(const struct port *port)
{
	json_t *settings = json_pack("{s:o}", "tty", json_text(port->tty));

	for (enum key_id id = KEY_TTY + 1; id < KEY_COUNT; id++) {
		if (id >= KEY_REOPEN_AFTER_S && !port->lines[id] && !port->values[id])
			continue;
		if (keys[id].words)
			json_add_string(settings, keys[id].name, keys[id].words[port->values[id]]);
		else if (port->values[id] == KEEP)
			json_add_string(settings, keys[id].name, "keep");
		else
			json_add_integer(settings, keys[id].name, port->values[id]);
	}
	return settings;
}
