// SPDX-License-Identifier: GPL-2.0-only
/* The functions, described from the library's tables. The text is also reStructuredText. */
#include <string.h>

#include "actions.h"

#define PAGE_WIDTH	80

/* Prints @text as a list item, and breaks its lines. */
static void print_item(const char *text)
{
	const char *lead = "  - ";

	for (; *text; lead = "    ") {
		int length = strlen(text);

		if (length > PAGE_WIDTH - (int)strlen(lead))
			for (length = PAGE_WIDTH - strlen(lead); text[length] != ' ';)
				length--;
		printf("%s%.*s\n", lead, length, text);
		text += length + !!text[length];
	}
}

static json_t *describe_fields(unsigned int code, bool reply)
{
	const struct urbus_cpxb_field *field;
	json_t *fields = json_object();

	for (size_t i = 0; (field = urbus_cpxb_field_get(code, reply, i)); i++)
		json_add_string(fields, urbus_cpxb_field_name(field),
				urbus_cpxb_field_describe(field, CPXB_TEXT));
	return fields;
}

/* Each model that has the function, with its first firmware or null. */
static json_t *describe_models(unsigned int code)
{
	const struct urbus_cpxb_model *model;
	json_t *models = json_object();

	for (size_t i = 0; (model = urbus_cpxb_model_get(i)); i++) {
		int since = urbus_cpxb_model_since(model, code);
		const struct device first = { .firmware = since };

		if (since >= 0)
			json_object_set_new(models, urbus_cpxb_model_name(model), !since ?
					    json_null() :
					    json_string(cpxb_firmware_text(&first, CPXB_TEXT)));
	}
	return models;
}

static void print_fields(const char *verb, json_t *fields)
{
	char text[MESSAGE_SIZE];
	const char *name;
	json_t *values;

	json_object_foreach(fields, name, values) {
		snprintf(text, sizeof(text), "%s %s: %s", verb, name, json_string_value(values));
		print_item(text);
	}
}

static void print_models(json_t *models)
{
	char text[MESSAGE_SIZE] = "models", separator = ':';
	const char *name;
	json_t *since;

	json_object_foreach(models, name, since) {
		size_t used = strlen(text);

		snprintf(text + used, sizeof(text) - used, "%c %s%s%s", separator, name,
			 json_is_null(since) ? "" : " from ",
			 json_is_null(since) ? "" : json_string_value(since));
		separator = ',';
	}
	print_item(text);
}

static void describe(unsigned int code)
{
	const char *name = urbus_cpxb_function_name(code);
	const char *danger = urbus_cpxb_function_danger(code);
	const char *summary = urbus_cpxb_function_summary(code);
	json_t *takes = describe_fields(code, false), *gives = describe_fields(code, true);
	json_t *models = describe_models(code);
	json_t *all = json_pack("{s:s,s:i,s:s,s:s?,s:o,s:o,s:o}", "name", name, "code", code,
				"summary", summary, "danger", danger, "takes", takes,
				"gives", gives, "models", models);
	char text[MESSAGE_SIZE];

	if (common.json) {
		print_json(all);
		return;
	}

	printf("%s (0x%02x): %s\n", name, code, summary);
	print_fields("takes", takes);
	print_fields("gives", gives);
	if (danger) {
		snprintf(text, sizeof(text), "asks first, since it %s", danger);
		print_item(text);
	}
	print_models(models);
	json_decref(all);
}

int cpxb_run_reference(const struct call *call)
{
	int only = call->value_count ? urbus_cpxb_function_find(call->values[0]) : -1;

	if (call->value_count && only < 0)
		return cpxb_usage("unknown function '%s'", call->values[0]);

	for (int code = 0; code <= UINT8_MAX; code++)
		if (only < 0 ? !!urbus_cpxb_function_name(code) : code == only)
			describe(code);
	return EXIT_SUCCESS;
}
