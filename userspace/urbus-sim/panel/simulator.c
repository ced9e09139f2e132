// SPDX-License-Identifier: GPL-2.0-only
/* urbus-sim panel, and the commands that can be typed at it. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "panels.h"
#include "system/process.h"

#define CODES_HELP	"CODES is a code from 0 to 255, a range such as 1-20, or all"

struct panel *panels;
size_t panel_count;
uint64_t minute_us = 60000000, redial_us = 1000000, round_trip_us, table_size;
static bool quiet;

/* The operands of the command in hand, after its codes. */
static int64_t numbers[2];
static json_t *truths;

static bool parse_codes(char *text, int64_t *first, int64_t *last)
{
	const char *start = strsep(&text, "-");

	*first = 0;
	*last = UINT8_MAX;
	return (!text && !strcmp(start, "all")) ||
	       (parse_within(start, 0, UINT8_MAX, first) &&
		parse_within(text ? text : start, *first, UINT8_MAX, last));
}

/* With no operands, it is all of them. */
static const char *for_codes(int count, char **operands, void (*act)(struct panel *panel))
{
	int64_t first = 0, last = UINT8_MAX;
	bool found = false;

	if (count && !parse_codes(operands[0], &first, &last))
		return CODES_HELP;
	for (struct panel *panel = panels; panel < panels + panel_count; panel++) {
		if (panel_code(panel) < first || panel_code(panel) > last)
			continue;
		act(panel);
		found = true;
	}
	return found ? NULL : "there is no such panel";
}

static void draw(struct panel *panel)
{
	panel_draw(panel);
}

static void drop(struct panel *panel)
{
	panel_hang_up(panel, true);
}

static void roam(struct panel *panel)
{
	panel_hang_up(panel, false);
}

static void power_cut(struct panel *panel)
{
	panel_erase(panel);
	panel_hang_up(panel, true);
}

static void switch_off(struct panel *panel)
{
	panel->off = true;
	power_cut(panel);
}

static void switch_on(struct panel *panel)
{
	if (panel->off)
		panel_hang_up(panel, true);
	panel->off = false;
}

static void mute(struct panel *panel)
{
	panel->mute = true;
}

static void unmute(struct panel *panel)
{
	/* The server never heard who it is. */
	if (panel->mute)
		panel_hang_up(panel, true);
	panel->mute = false;
}

#define PLAIN_COMMAND(act)					\
	static const char *run_##act(int count, char **operands)	\
	{ return for_codes(count, operands, act); }

PLAIN_COMMAND(draw)
PLAIN_COMMAND(drop)
PLAIN_COMMAND(roam)
PLAIN_COMMAND(power_cut)
PLAIN_COMMAND(switch_off)
PLAIN_COMMAND(switch_on)
PLAIN_COMMAND(mute)
PLAIN_COMMAND(unmute)

static void report_incident(struct panel *panel)
{
	panel_say(panel, &(struct urbus_indra_message){
		.type = URBUS_INDRA_INCIDENT, .incident = numbers[0],
	});
}

static const char *run_incident(int count, char **operands)
{
	if (!parse_within(operands[1], 0, UINT8_MAX, &numbers[0]))
		return "an incident is a number from 0 to 255";
	return for_codes(count, operands, report_incident);
}

static void change_climate(struct panel *panel)
{
	panel->temperature = (int)numbers[0];
	panel->humidity = (int)numbers[1];
	panel_report_climate(panel);
}

static const char *run_climate(int count, char **operands)
{
	if (!parse_within(operands[1], INT8_MIN, INT8_MAX, &numbers[0]) ||
	    !parse_within(operands[2], 0, 100, &numbers[1]))
		return "the temperature is from -128 to 127, and the humidity from 0 to 100";
	return for_codes(count, operands, change_climate);
}

static void change_mode(struct panel *panel)
{
	panel_set_mode(panel, (int)numbers[0]);
}

static const char *run_mode(int count, char **operands)
{
	for (numbers[0] = 0; urbus_indra_mode_name(numbers[0]); numbers[0]++)
		if (!strcmp(operands[1], urbus_indra_mode_name(numbers[0])))
			return for_codes(count, operands, change_mode);
	return "a mode is standby, presentation, information or message";
}

static void refuse_command(struct panel *panel)
{
	panel->refused = numbers[0];
}

static const char *run_refuse(int count, char **operands)
{
	if (!parse_within(operands[1], 0, UINT8_MAX, &numbers[0]))
		return "give a command's code, such as 0x14, or 0 for none";
	return for_codes(count, operands, refuse_command);
}

static void add_truth(struct panel *panel)
{
	char server[ADDRESS_TEXT_SIZE];
	json_t *truth;

	truth = json_pack("{s:s, s:i, s:b, s:s, s:b, s:o, s:i, s:i, s:i, s:i, s:i, s:i, s:i}",
			  "server", format_address(&panel->server, server),
			  "panel", panel_code(panel), "connected", panel->connected,
			  "mode", urbus_indra_mode_name(panel->memory.mode),
			  "permanent", panel->memory.permanent, "rows", panel_rows(panel),
			  "brightness", panel->flash[URBUS_INDRA_PARAMETER_BRIGHTNESS],
			  "heartbeat", panel->flash[URBUS_INDRA_PARAMETER_HEARTBEAT],
			  "climate", panel->flash[URBUS_INDRA_PARAMETER_CLIMATE],
			  "connections", panel->connections, "commands", panel->commands,
			  "flash_writes", panel->flash_writes, "resets", panel->resets);
	json_object_update(truth, panel->memory.content);
	json_array_append_new(truths, truth);
}

static const char *run_truth(int count, char **operands)
{
	json_int_t connected = 0, commands = 0;
	const char *refusal;

	truths = json_array();
	refusal = count ? for_codes(count, operands, add_truth) : NULL;
	for (size_t i = 0; i < panel_count; i++) {
		connected += panels[i].connected;
		commands += panels[i].commands;
	}
	if (!refusal)
		print_json(json_pack("{s:I, s:I, s:I, s:O}", "total", (json_int_t)panel_count,
				     "connected", connected, "commands", commands, "panels",
				     truths));
	json_decref(truths);
	return refusal;
}

static const struct sim_command commands[] = {
	{ "draw", "[CODES]", "draw panels once", 0, 1, run_draw },
	{ "truth", "[CODES]", "print totals, and those panels, as JSON", 0, 1, run_truth },
	{ "incident", "CODES N", "report 0 (general), 1 (LEDs) or 2 (heat)", 2, 2, run_incident },
	{ "climate", "CODES CELSIUS PERCENT", "report temperature and humidity", 3, 3,
	  run_climate },
	{ "mode", "CODES MODE", "change the mode by itself", 2, 2, run_mode },
	{ "refuse", "CODES COMMAND", "ignore a command, such as 0x14; 0 is none", 2, 2,
	  run_refuse },
	{ "power-cut", "CODES", "lose all but the parameters, and redial", 1, 1, run_power_cut },
	{ "off", "CODES", "cut the power until 'on'", 1, 1, run_switch_off },
	{ "on", "CODES", "bring it back", 1, 1, run_switch_on },
	{ "drop", "CODES", "close the link, and redial", 1, 1, run_drop },
	{ "roam", "CODES", "redial, leaving the old link open", 1, 1, run_roam },
	{ "mute", "CODES", "neither hear nor send", 1, 1, run_mute },
	{ "unmute", "CODES", "end that, and redial", 1, 1, run_unmute },
	{}
};

static int run_simulator(int count, char **operands)
{
	if (!count || count % 2)
		return usage_error(&panel_simulator, "an address and some codes are needed");

	for (int i = 0; i < count; i += 2) {
		struct address server;
		int64_t code, last;

		if (!parse_address(operands[i], &server))
			return usage_error(&panel_simulator, "'%s' is not %s", operands[i],
					   ADDRESS_HELP);
		if (!parse_codes(operands[i + 1], &code, &last))
			return usage_error(&panel_simulator, CODES_HELP);
		panels = must_have(reallocarray(panels, panel_count + last - code + 1,
						sizeof(*panels)));
		for (; code <= last; code++)
			panels[panel_count++] = (struct panel){
				.server = server, .flash[URBUS_INDRA_PARAMETER_CODE] = code,
			};
	}

	allow_many_files();
	for (size_t i = 0; i < panel_count; i++)
		panel_start(&panels[i]);
	if (!quiet && isatty(STDOUT_FILENO))
		draw_continually();
	return sim_run(commands);
}

static void print_commands(void)
{
	sim_print_commands(commands);
}

const struct subcommand panel_simulator = {
	.name = "panel",
	.summary = "Play Indra bus-stop panels, drawn in the terminal",
	.operands = "ADDRESS CODES [ADDRESS CODES]...",
	.details = "Each panel dials its ADDRESS, and again whenever the link is lost.\n"
		   CODES_HELP ".\n"
		   "\n"
		   "  urbus-sim panel 127.0.0.1:7002 1-3\n",
	.options = (const struct cli_option[]){
		{ .name = "minute", .value_name = "MS", .microseconds = &minute_us, .min = 10000,
		  .max = 60000000, .help = "the length of a panel's minute (default 60000)" },
		{ .name = "redial", .value_name = "MS", .microseconds = &redial_us, .min = 1000,
		  .max = 3600000000, .help = "the mean wait before dialling again (default 1000)" },
		{ .name = "round-trip", .value_name = "MS", .microseconds = &round_trip_us,
		  .max = 60000000, .help = "the wait before it reads the next command" },
		{ .name = "table", .value_name = "N", .number = &table_size, .min = 1,
		  .max = UINT16_MAX, .help = "ignore itineraries beyond this many" },
		{ .name = "quiet", .letter = 'q', .flag = &quiet,
		  .help = "draw only on a command, even in a terminal" },
		SEED_OPTION,
		{}
	},
	.more_help = print_commands,
	.is_service = true,
	.run = run_simulator,
};
