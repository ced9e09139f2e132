// SPDX-License-Identifier: GPL-2.0-only
/* The status in Prometheus's text format. What is not known has no sample. */
#include <string.h>

#include "values.h"
#include "web.h"

#define MAX_LABELS	3

/* A name that ends in _total is a counter's. A time becomes seconds since 1970. */
struct metric {
	const char *member, *name, *help;
	double divisor;
};

static const struct metric daemon_metrics[] = {
	{ "started", "daemon_start_time_seconds", "When the daemon started.", 0 },
	{ "store_bytes", "store_bytes", "The size of the store.", 0 },
	{ "last_event", "events_total", "Events that were ever stored.", 0 },
	{}
};

static const struct metric listener_metrics[] = {
	{ "connections", "listener_connections", "Open connections.", 0 },
	{ "not_allowed", "listener_not_allowed_total", "Peers refused by the allowlist.", 0 },
	{ "over_limit", "listener_over_limit_total", "Peers refused for their number.", 0 },
	{}
};

static const struct metric bus_metrics[] = {
	{ "up", "bus_up", "Whether the daemon has the bus.", 0 },
	{ "requests", "bus_requests_total", "Requests sent.", 0 },
	{ "replies", "bus_replies_total", "Good replies.", 0 },
	{ "timeouts", "bus_timeouts_total", "Replies that did not come.", 0 },
	{ "checksum_errors", "bus_checksum_errors_total", "Frames with a wrong checksum.", 0 },
	{ "framing_errors", "bus_framing_errors_total", "Framing errors.", 0 },
	{ "noise_bytes", "bus_noise_bytes_total", "Bytes outside any frame.", 0 },
	{}
};

static const struct metric zone_metrics[] = {
	{ "capacity", "zone_places", "Places, with those of the zones inside.", 0 },
	{ "free", "zone_free_places", "Places known to be free.", 0 },
	{ "occupied", "zone_occupied_places", "Places known to be occupied.", 0 },
	{ "reserved", "zone_reserved_places", "Reserved places.", 0 },
	{ "closed", "zone_closed_places", "Closed places.", 0 },
	{ "unknown", "zone_unknown_places", "Places whose state is not known.", 0 },
	{ "trusted", "zone_trusted", "Whether enough is known to show the free places.", 0 },
	{ "miscounts", "zone_miscounts", "Possible miscounts since the last correction.", 0 },
	{}
};

static const struct metric sign_metrics[] = {
	{ "number", "sign_number", "The number on the sign.", 0 },
	{}
};

static const struct metric gate_metrics[] = {
	{ "forward", "passages_forward_total", "Forward passages.", 0 },
	{ "reverse", "passages_reverse_total", "Reverse passages.", 0 },
	{}
};

static const struct metric eco_metrics[] = {
	{ "reports", "eco_reports_total", "Traffic reports stored.", 0 },
	{ "copies", "eco_copies_total", "Reports that came again.", 0 },
	{ "set_aside", "eco_set_aside_total", "Impossible or conflicting reports.", 0 },
	{ "noise_bytes", "eco_noise_bytes_total", "Bytes outside any frame.", 0 },
	{ "vehicles_dropped", "eco_vehicles_dropped_total", "Vehicle events over the limit.", 0 },
	{}
};

static const struct metric unit_metrics[] = {
	{ "online", "unit_online", "Whether the traffic unit is online.", 0 },
	{ "reported", "unit_report_time_seconds", "When it last reported.", 0 },
	{}
};

static const struct metric panel_metrics[] = {
	{ "online", "panel_online", "Whether the panel is connected.", 0 },
	{ "temperature", "panel_temperature_celsius", "Its temperature.", 0 },
	{ "humidity", "panel_humidity_ratio", "Its relative humidity.", 100 },
	{ "pending", "panel_pending_items", "Items that it has yet to take.", 0 },
	{}
};

static const struct metric meter_metrics[] = {
	{ "up", "meter_up", "Whether the meter answers.", 0 },
	{ "clock_error", "meter_clock_error_seconds", "How far its clock is ahead.", 0 },
	{ "curve_to", "meter_curve_time_seconds", "Up to when its load curve is collected.", 0 },
	{}
};

static const struct metric reading_metrics[] = {
	{ "value", "reading", "A point's value, in the unit of its label.", 0 },
	{}
};

static const struct family {
	const char *part;
	const struct metric *metrics;
	const char *labels[MAX_LABELS];
} families[] = {
	{ "daemon", daemon_metrics, {} },
	{ "listeners", listener_metrics, { "address" } },
	{ "buses", bus_metrics, { "bus" } },
	{ "zones", zone_metrics, { "zone", "parent" } },
	{ "signs", sign_metrics, { "sign" } },
	{ "counters", gate_metrics, { "counter" } },
	{ "eco", eco_metrics, { "group" } },
	{ "units", unit_metrics, { "group", "unit" } },
	{ "panels", panel_metrics, { "group", "panel" } },
	{ "meters", meter_metrics, { "meter" } },
	{ "readings", reading_metrics, { "meter", "point", "unit" } },
};

static void put_heading(FILE *out, const char *name, const char *help)
{
	const char *last_word = strrchr(name, '_') ?: "";

	fprintf(out, "# HELP urbus_%s %s\n# TYPE urbus_%s %s\n", name, help, name,
		strcmp(last_word, "_total") != 0 ? "gauge" : "counter");
}

static void put_label_text(FILE *out, const char *text)
{
	for (; *text; text++) {
		if (strchr("\\\"\n", *text))
			fputc('\\', out);
		fputc(*text == '\n' ? 'n' : *text, out);
	}
}

static void put_labels(FILE *out, const struct family *family, json_t *item)
{
	bool any = false;

	for (int i = 0; i < MAX_LABELS && family->labels[i]; i++) {
		json_t *value = json_object_get(item, family->labels[i]);

		if (!json_is_string(value) && !json_is_integer(value))
			continue;
		fprintf(out, "%c%s=\"", any ? ',' : '{', family->labels[i]);
		if (json_is_string(value))
			put_label_text(out, json_string_value(value));
		else
			fprintf(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
		fputc('"', out);
		any = true;
	}
	if (any)
		fputc('}', out);
}

static bool format_value(const struct metric *metric, json_t *value, char *text, size_t size)
{
	int64_t ms;

	if (json_is_boolean(value))
		snprintf(text, size, "%d", json_is_true(value));
	else if (json_is_integer(value) && !metric->divisor)
		snprintf(text, size, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
	else if (json_is_number(value))
		snprintf(text, size, "%.15g", json_number_value(value) / (metric->divisor ?: 1));
	else if (json_is_string(value) && parse_time(json_string_value(value), &ms))
		snprintf(text, size, "%.15g", (double)ms / MS_PER_SECOND);
	else
		return false;
	return true;
}

static void put_metric(FILE *out, const struct family *family, const struct metric *metric,
		       json_t *items)
{
	bool headed = false;

	for (size_t i = 0; i < json_array_size(items); i++) {
		json_t *item = json_array_get(items, i);
		json_t *value = json_object_get(item, metric->member);
		char text[32];

		if (!format_value(metric, value, text, sizeof(text)))
			continue;
		if (!headed)
			put_heading(out, metric->name, metric->help);
		headed = true;
		fprintf(out, "urbus_%s", metric->name);
		put_labels(out, family, item);
		fprintf(out, " %s\n", text);
	}
}

static void put_problems(FILE *out, json_t *status)
{
	put_heading(out, "problems", "Items that need attention, in each part of the status.");
	for (void *at = json_object_iter(status); at; at = json_object_iter_next(status, at)) {
		const char *part = json_object_iter_key(at);
		json_t *items = json_object_iter_value(at);
		size_t count = 0;

		for (size_t i = 0; i < json_array_size(items); i++)
			count += !!problem_of(part, json_array_get(items, i));
		fputs("urbus_problems{part=\"", out);
		put_label_text(out, part);
		fprintf(out, "\"} %zu\n", count);
	}
}

char *metrics_of(json_t *status)
{
	char *text = NULL;
	size_t size;
	FILE *out = must_have(open_memstream(&text, &size));

	put_heading(out, "up", "Whether the daemon answers.");
	fprintf(out, "urbus_up %d\n", !!status);
	if (status)
		put_problems(out, status);
	for (const struct family *family = families; family < families + COUNT_OF(families);
	     family++)
		for (const struct metric *metric = family->metrics; metric->name; metric++)
			put_metric(out, family, metric, json_object_get(status, family->part));
	return must_have(fclose(out) ? NULL : text);
}
