// SPDX-License-Identifier: GPL-2.0-only
/* urbus-attach check: the verdict on port files, for people or as JSON. */
#include <string.h>

#include "attach.h"
#include "cli/subcommand.h"
#include "system/log.h"

struct survey {
	unsigned int good, bad;
	/* What is being said of the port that is read next. */
	json_t *verdict;
	json_t *verdicts;
};

static void begin_verdict(struct survey *survey)
{
	survey->verdict = json_object();
	log_collect(survey->verdict);
}

static void end_verdict(struct survey *survey, const struct port *port)
{
	if (!port->errors) {
		port_warn_of_slips(port);
		warn_of_rts_delay(port, port->values[KEY_RTS_AFTER_MS]);
	}
	log_collect(NULL);

	survey->good += !port->errors;
	survey->bad += !!port->errors;
	json_object_update_new(survey->verdict,
			       json_pack("{s:o, s:b, s:o?}", "file", json_text(port->path), "good",
					 !port->errors, "settings",
					 port->errors ? NULL : port_settings(port)));
	json_array_append_new(survey->verdicts, survey->verdict);
}

static void print_settings(json_t *settings)
{
	const char *key;
	json_t *value;

	json_object_foreach(settings, key, value) {
		printf("%s = ", key);
		if (json_is_string(value))
			put_escaped(json_string_value(value), stdout);
		else
			printf("%" JSON_INTEGER_FORMAT, json_integer_value(value));
		putchar('\n');
	}
}

static void check_named(struct survey *survey, const char *name)
{
	struct port port;

	(strchr(name, '/') ? port_read_file : port_read_named)(&port, name);
	end_verdict(survey, &port);
	if (common.json)
		print_json(json_incref(survey->verdict));
	else
		print_settings(json_object_get(survey->verdict, "settings"));
}

static void on_port(const struct port *port, void *survey)
{
	end_verdict(survey, port);
	if (!port->errors && !common.json)
		printf("%s is good\n", port->path);
	begin_verdict(survey);
}

static void check_all(struct survey *survey)
{
	visit_ports(on_port, survey);
	log_collect(NULL);
	json_decref(survey->verdict);

	if (!survey->good && !survey->bad)
		report("there are no ports; write " PORTS_DIRECTORY "/NAME" PORT_SUFFIX);
	if (common.json)
		print_json(json_incref(survey->verdicts));
}

bool check_ports(const char *name)
{
	struct survey survey = { .verdicts = json_array() };

	begin_verdict(&survey);
	if (name)
		check_named(&survey, name);
	else
		check_all(&survey);
	json_decref(survey.verdicts);
	return survey.good && !survey.bad;
}
