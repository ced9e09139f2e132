// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>
#include <string.h>

#include <urbus/frame.h>

#include "module.h"
#include "system/clock.h"
#include "system/log.h"

/* A reader that is this far behind misses lines, and is told how many. */
#define MAX_BACKLOG	(128UL << 10)
#define BYTES_PER_LINE	512

struct trace {
	LIST_ENTRY(trace) entry;
	struct client *client;
	const char *kind;
	char name[INI_MAX_NAME + 1];
	int device;
	uint64_t missed;
};

static LIST_HEAD(, trace) traces;
static const struct config *site;

static bool is_of(const struct trace *trace, const char *kind, const char *name)
{
	return !strcmp(trace->kind, kind) && !strcasecmp(trace->name, name);
}

bool trace_is_on(const char *kind, const char *name)
{
	const struct trace *trace;

	LIST_FOREACH(trace, &traces, entry)
		if (is_of(trace, kind, name))
			return true;
	return false;
}

static void send_line(struct trace *trace, const struct trace_source *source, const char *what,
		      const uint8_t *bytes, size_t length, const char *note)
{
	char hex[2 * BYTES_PER_LINE + 1], peer[ADDRESS_TEXT_SIZE], time[TIME_TEXT_SIZE];
	json_t *line;

	if (link_backlog(trace->client->link) > MAX_BACKLOG) {
		trace->missed++;
		return;
	}

	urbus_hex_format(bytes, length, hex, sizeof(hex));
	line = json_pack("{s:s, s:s?, s:o?, s:s, s:s, s:o?}",
			 "time", format_time_ns(now_ns(CLOCK_REALTIME), MS_DECIMALS, time),
			 "peer", source->peer ? format_address(source->peer, peer) : NULL, "device",
			 source->device == TRACE_NO_DEVICE ? NULL : json_integer(source->device),
			 "what", what, "bytes", hex, "note", note ? json_text(note) : NULL);
	if (trace->missed)
		json_add_integer(line, "missed", (json_int_t)trace->missed);
	trace->missed = 0;
	client_send(trace->client, json_pack("{s:s, s:s, s:o}", "jsonrpc", "2.0", "method", "trace",
					     "params", line));
}

void trace_frame(const struct trace_source *source, const char *what, const uint8_t *bytes,
		 size_t length, const char *note)
{
	struct trace *trace;

	LIST_FOREACH(trace, &traces, entry) {
		size_t done = 0;

		if (!is_of(trace, source->kind, source->name) ||
		    (trace->device != source->device && trace->device != TRACE_NO_DEVICE &&
		     source->device != TRACE_NO_DEVICE))
			continue;
		do {
			size_t part = length - done < BYTES_PER_LINE ? length - done :
								       BYTES_PER_LINE;

			send_line(trace, source, what, part ? bytes + done : NULL, part, note);
			done += part;
		} while (done < length);
	}
}

void trace_flush_noise(struct refusals *refusals)
{
	if (refusals->noise_length)
		trace_frame(&refusals->source, "refused", refusals->noise, refusals->noise_length,
			    "not the start of a frame");
	refusals->noise_length = 0;
}

void trace_refusal(void *context, const uint8_t *bytes, size_t length, const char *why)
{
	struct refusals *refusals = context;
	const struct trace_source *source = &refusals->source;
	char peer[ADDRESS_TEXT_SIZE];

	if (refusals->explained) {
		refusals->explained--;
		return;
	}
	if (why || refusals->noise_length == sizeof(refusals->noise))
		trace_flush_noise(refusals);
	if (!why) {
		refusals->noise[refusals->noise_length] = *bytes;
		refusals->noise_length += length;
		return;
	}

	refusals->explained = length - 1;
	trace_frame(source, "refused", bytes, length, why);
	if (!*refusals->is_logged || log_shows(LEVEL_DEBUG))
		log_limited(*refusals->is_logged ? LEVEL_DEBUG : LEVEL_WARNING,
			    "%s %s: %s: a frame was refused: %s; see 'urbus trace %s %s'",
			    source->kind, source->name, format_address(source->peer, peer), why,
			    source->kind, source->name);
	*refusals->is_logged = true;
}

static void tell_modules(void)
{
	for (const struct module *const *module = modules; *module; module++)
		if ((*module)->traces_changed)
			(*module)->traces_changed();
}

void trace_end(struct client *client)
{
	if (!client->trace)
		return;
	LIST_REMOVE(client->trace, entry);
	free(client->trace);
	client->trace = NULL;
	tell_modules();
}

static bool aim(const struct section *section, struct trace_source *source)
{
	*source = (struct trace_source){ section->kind->name, section->name, TRACE_NO_DEVICE,
					 NULL };
	for (const struct module *const *module = modules; *module; module++)
		if ((*module)->aim_trace && (*module)->aim_trace(section, source))
			return true;
	return false;
}

/* Returns false after failing the call. */
static bool find_source(struct call *call, const char *kind, const char *name,
			struct trace_source *source)
{
	char known[WORD_LIST_SIZE] = "", both[2 * INI_MAX_NAME];
	const struct section *section;

	STAILQ_FOREACH(section, &site->sections, entry) {
		if (!aim(section, source))
			continue;
		if (!strcasecmp(section->kind->name, kind) && !strcasecmp(section->name, name))
			return true;
		snprintf(both, sizeof(both), "%s %s", section->kind->name, section->name);
		append_word(known, both);
	}
	call_fail(call, RPC_NOT_FOUND, "there is no section [%.60s %.60s] to trace; there %s%s",
		  kind, name, *known ? "are: " : "is none at all", known);
	return false;
}

static void subscribe(struct call *call, json_t *params)
{
	struct client *client = call_client(call);
	json_int_t device = TRACE_NO_DEVICE;
	struct trace_source source;
	const char *kind, *name;

	if (!call_unpack(call, "{s:s, s:s, s?I}", "kind", &kind, "name", &name, "device",
			 &device) ||
	    (json_object_get(params, "device") &&
	     !call_check_range(call, "device", device, 0, UINT16_MAX)) ||
	    !find_source(call, kind, name, &source))
		return;

	trace_end(client);
	client->trace = must_have(malloc(sizeof(*client->trace)));
	*client->trace = (struct trace){
		.client = client,
		.kind = source.kind,
		.device = source.device == TRACE_NO_DEVICE ? (int)device : source.device,
	};
	snprintf(client->trace->name, sizeof(client->trace->name), "%s", source.name);
	LIST_INSERT_HEAD(&traces, client->trace, entry);
	tell_modules();
	call_reply(call, json_object());
}

static void configured(const struct config *config)
{
	site = config;
}

const struct module trace_module = {
	.methods = (const struct method[]){ { "trace.subscribe", subscribe }, {} },
	.configured = configured,
};
