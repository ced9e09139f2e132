// SPDX-License-Identifier: GPL-2.0-only
/* The status in Prometheus's text format. What is not known has no sample. */
#include <string.h>

#include "text/values.h"
#include "web.h"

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

static void put_labels(FILE *out, json_t *labels, json_t *item)
{
	bool any = false;

	for (size_t i = 0; i < json_array_size(labels); i++) {
		const char *label = json_string_value(json_array_get(labels, i));
		json_t *value = json_object_get(item, label);

		if (!json_is_string(value) && !json_is_integer(value))
			continue;
		fprintf(out, "%c%s=\"", any ? ',' : '{', label);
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

static bool format_value(json_int_t divisor, json_t *value, char *text, size_t size)
{
	int64_t ms;

	if (json_is_boolean(value))
		snprintf(text, size, "%d", json_is_true(value));
	else if (json_is_integer(value) && divisor == 1)
		snprintf(text, size, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
	else if (json_is_number(value))
		snprintf(text, size, "%.15g", json_number_value(value) / (double)divisor);
	else if (json_is_string(value) && parse_time(json_string_value(value), &ms))
		snprintf(text, size, "%.15g", (double)ms / MS_PER_SECOND);
	else
		return false;
	return true;
}

static void put_metric(FILE *out, json_t *metric, json_t *labels, json_t *items)
{
	const char *member, *name, *help;
	bool headed = false;
	json_int_t divisor;

	if (json_unpack(metric, "{s:s, s:s, s:s, s:I}", "member", &member, "name", &name, "help",
			&help, "divisor", &divisor))
		return;

	for (size_t i = 0; i < json_array_size(items); i++) {
		json_t *item = json_array_get(items, i);
		char text[32];

		if (!format_value(divisor, json_object_get(item, member), text, sizeof(text)))
			continue;
		if (!headed)
			put_heading(out, name, help);
		headed = true;
		fprintf(out, "urbus_%s", name);
		put_labels(out, labels, item);
		fprintf(out, " %s\n", text);
	}
}

static void put_part(FILE *out, json_t *part, json_t *status)
{
	json_t *items = json_object_get(status, json_get_string(part, "name"));
	json_t *metrics = json_object_get(part, "metrics"), *labels = json_array();

	json_array_extend(labels, json_object_get(part, "keys"));
	json_array_extend(labels, json_object_get(part, "labels"));
	for (size_t i = 0; i < json_array_size(metrics); i++)
		put_metric(out, json_array_get(metrics, i), labels, items);
	json_decref(labels);
}

static void put_problems(FILE *out, json_t *status)
{
	put_heading(out, "problems", "Items that need attention, in each part of the status.");
	for (void *at = json_object_iter(status); at; at = json_object_iter_next(status, at)) {
		const char *part = json_object_iter_key(at);
		json_t *items = json_object_iter_value(at);
		size_t count = 0;

		for (size_t i = 0; i < json_array_size(items); i++)
			count += !!json_get_string(json_array_get(items, i), "problem");
		fputs("urbus_problems{part=\"", out);
		put_label_text(out, part);
		fprintf(out, "\"} %zu\n", count);
	}
}

char *metrics_of(json_t *site)
{
	json_t *status = json_object_get(site, "status"), *parts = json_object_get(site, "parts");
	char *text = NULL;
	size_t size;
	FILE *out = must_have(open_memstream(&text, &size));

	put_heading(out, "up", "Whether the daemon answers.");
	fprintf(out, "urbus_up %d\n", !!status);
	if (status)
		put_problems(out, status);
	for (size_t i = 0; i < json_array_size(parts); i++)
		put_part(out, json_array_get(parts, i), status);
	return must_have(fclose(out) ? NULL : text);
}
