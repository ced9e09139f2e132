// SPDX-License-Identifier: GPL-2.0-only
/* The actions that write. */
#include <strings.h>
#include <time.h>

#include "actions.h"
#include "confirm.h"
#include "system/log.h"

static bool take_value(unsigned int variable, const char *text, struct urbus_ttim_value *value)
{
	const struct urbus_ttim_info *info = urbus_ttim_describe(variable);

	if (!urbus_ttim_parse(variable, text, value))
		return true;
	report("%s takes %s, not '%s'", info->name, info->values, text);
	return false;
}

/* The words that stand for the present time. */
static bool is_present_time(unsigned int variable, const char *text)
{
	return (variable == URBUS_TTIM_CLOCK || variable == URBUS_TTIM_TIME) &&
	       (!strcasecmp(text, "utc") || !strcasecmp(text, "local") || !strcasecmp(text, "now"));
}

static bool take_present_time(unsigned int variable, const char *word,
			      struct urbus_ttim_value *value)
{
	char text[URBUS_TTIM_TEXT_SIZE] = "";
	time_t now = time(NULL);
	struct tm parts = {};

	if (!strcasecmp(word, "utc") ? gmtime_r(&now, &parts) : localtime_r(&now, &parts))
		strftime(text, sizeof(text), variable == URBUS_TTIM_CLOCK ? "%FT%T" : "%R", &parts);
	if (!strcasecmp(word, "now") && parts.tm_gmtoff)
		log_at(LEVEL_WARNING, "'now' is local time (%s), but urbusd expects UTC; %s",
		       parts.tm_zone, "use 'set clock utc', or give urbusd 'time_zone = local'");
	return take_value(variable, text, value);
}

/* Two devices with one address could be parted again only at their keypads. */
static bool id_is_free(unsigned int id)
{
	struct urbus_ttim other = ttim.link;
	struct urbus_record result;
	struct urbus_frame frame;

	other.id = id;
	if (id == ttim.link.id)
		return true;
	if (urbus_ttim_build_read(&frame, &other, URBUS_TTIM_ID) || !master_try(&frame, &result))
		return false;
	if (result.status == URBUS_STATUS_OK || result.status == URBUS_STATUS_EXCEPTION)
		report("another device already answers as %u; choose a free address", id);
	else if (result.status != URBUS_STATUS_TIMEOUT)
		report("%u may be taken: %s; nothing was changed", id,
		       urbus_status_cause(result.status));
	return result.status == URBUS_STATUS_TIMEOUT;
}

static bool agreed(unsigned int variable, const struct urbus_ttim_value *value)
{
	const struct urbus_ttim_info *info = urbus_ttim_describe(variable);
	char text[URBUS_TTIM_TEXT_SIZE] = "";

	if (!info->danger)
		return true;
	if (info->kind == URBUS_TTIM_KIND_COMMAND)
		return confirm("TTIM %u: %s %s", ttim.link.id, info->name, info->danger);
	urbus_ttim_format(variable, value, text, sizeof(text));
	return confirm("TTIM %u: setting %s to %s %s", ttim.link.id, info->name, text,
		       info->danger);
}

static bool take_access_code(struct urbus_ttim_value *code)
{
	return !ttim_given.access_code ||
	       take_value(URBUS_TTIM_ACCESS_CODE, ttim_given.access_code, code);
}

static int commit(unsigned int variable, const struct urbus_ttim_value *value,
		  const struct urbus_ttim_value *code)
{
	struct urbus_info bus;

	if ((variable == URBUS_TTIM_ID && !id_is_free(value->number)) || !agreed(variable, value) ||
	    (ttim_given.access_code && !ttim_write(URBUS_TTIM_ACCESS_CODE, code)) ||
	    !ttim_write(variable, value))
		return EXIT_FAILURE;

	if (common.json)
		print_json(json_pack("{s:o}", urbus_ttim_describe(variable)->name,
				     ttim_json(variable, value)));
	if (variable == URBUS_TTIM_SPEED && !urbus_bus_get_info(master.bus, &bus) &&
	    bus.baud != value->number)
		report("to reach the device again, run 'stty -F /dev/%s %u'", bus.tty,
		       value->number);
	return EXIT_SUCCESS;
}

int ttim_change(unsigned int variable, const char *text)
{
	bool now = is_present_time(variable, text);
	struct urbus_ttim_value value, code;

	if ((!now && !take_value(variable, text, &value)) || !take_access_code(&code))
		return EXIT_USAGE;
	if (!ttim_connect() || (now && !take_present_time(variable, text, &value)))
		return EXIT_FAILURE;
	return commit(variable, &value, &code);
}

int ttim_set(const struct invocation *call)
{
	int variable = ttim_take_variable(call->operands[0], URBUS_TTIM_WRITABLE);

	return variable < 0 ? EXIT_USAGE : ttim_change(variable, call->operands[1]);
}

static const char *mode_name(unsigned int bit)
{
	static const char *const names[] = { "time", "pulses", NULL };

	return names[bit];
}

int ttim_mode(const struct invocation *call)
{
	bool chosen[URBUS_TTIM_INPUTS] = {};
	struct urbus_ttim_value modes, code;
	unsigned int bit;

	if (!take_list(&ttim_subcommand, "an input", call->operands[0], 0, URBUS_TTIM_INPUTS - 1,
		       chosen) ||
	    !take_name(&ttim_subcommand, "the mode", call->operands[1], mode_name, &bit) ||
	    !take_access_code(&code))
		return EXIT_USAGE;
	if (!ttim_connect() || !ttim_read(URBUS_TTIM_MODES, &modes))
		return EXIT_FAILURE;

	for (unsigned int i = 0; i < URBUS_TTIM_INPUTS; i++)
		if (chosen[i])
			modes.number = (modes.number & ~(1U << i)) | bit << i;
	return commit(URBUS_TTIM_MODES, &modes, &code);
}
