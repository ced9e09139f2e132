// SPDX-License-Identifier: GPL-2.0-only
/* A configuration, and after a step's mark its bays.csv. They are checked, never put into force. */
#include <stdlib.h>
#include <string.h>

#include "config/apply.h"
#include "module.h"
#include "rig/fuzz.h"

static void check_setting(const struct section *section, const struct setting *setting)
{
	const struct key *key = setting->key;
	const int64_t *number = (void *)((char *)section->values + key->offset);
	json_t *text = json_string(setting->text);

	/* Or the status and the events that quote it would be lost. */
	CHECK(text);
	json_decref(text);
	if (key->type == KEY_INTEGER || key->type == KEY_DURATION || key->type == KEY_RETENTION)
		CHECK(*number >= key->min && *number <= key->max);
}

static void check_accepted(const struct config *config)
{
	const struct setting *setting;
	const struct section *each;
	json_t *findings = json_object();

	STAILQ_FOREACH(each, &config->sections, entry) {
		json_t *name = json_string(each->name);

		CHECK(name && config_find(config, each->kind->name, each->name) == each);
		json_decref(name);
		SLIST_FOREACH(setting, &each->settings, entry)
			check_setting(each, setting);
	}
	describe_config(config, NULL);
	describe_config(config, findings);
	print_json(findings);
}

/* Returns a hash of the verdict and of all that was printed. */
static uint32_t judge(struct bytes text, struct bytes bays)
{
	struct config *config;

	printed = (struct printed){};
	write_file("bays.csv", bays.at, bays.length);
	config = config_load(write_file("urbusd.conf", text.at, text.length));
	/* A refusal has its reason. */
	CHECK(config || printed.lines);
	if (!config)
		return ~printed.hash;
	check_accepted(config);
	config_free(config);
	return printed.hash;
}

/* As Windows saves it: in UTF-16 with a mark, and with CR LF. Free it. */
static struct bytes widened(struct bytes text)
{
	uint8_t *wide = must_have(calloc(text.length + 1, 4));
	size_t length = 2;

	wide[0] = 0xff;
	wide[1] = 0xfe;
	for (size_t i = 0; i < text.length; i++, length += 2) {
		if (text.at[i] == '\n') {
			wide[length] = '\r';
			length += 2;
		}
		wide[length] = text.at[i];
	}
	return (struct bytes){ wide, length };
}

static bool is_plain(const uint8_t *data, size_t size)
{
	for (size_t i = 0; i < size; i++)
		if (!data[i] || data[i] == '\r' || data[i] >= 0x80)
			return false;
	return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct bytes bays = { data, size }, text = take_part(&bays);
	static bool started;
	uint32_t verdict;

	if (!started)
		capture_output();
	started = true;

	verdict = judge(text, bays);
	if (!(size % 4) && is_plain(data, size)) {
		text = widened(text);
		bays = widened(bays);
		CHECK(judge(text, bays) == verdict);
		free((void *)text.at);
		free((void *)bays.at);
	}
	return 0;
}
