// SPDX-License-Identifier: GPL-2.0-only
/* urbus-sim ttim: TTIM totalizers on a Modbus bus. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "devices/buses.h"
#include "meter.h"
#include "system/clock.h"

#define FACTORY_PASSWORD	10
#define FACTORY_BAUD		9600
/* Above 16 bits, so that a wrong word order shows. */
#define LARGEST_START		10000000
/* An acknowledgment and the silence before it, with room for an adapter's delay. */
#define ACK_CHARACTERS		16
#define ACK_SLACK_MS		20

struct meter_quirks quirks = { .access_code = 1234 };
struct meter *fleet;
size_t fleet_size;

static struct {
	uint64_t days;
	const char *order;
	const char *modes;
	const char *clock;
	bool still;
} given = { .days = 7, .order = "abcd", .modes = "PPPPPPTT" };

static const struct cli_option options[] = {
	{
		.name = "days", .value_name = "N", .number = &given.days, .max = URBUS_TTIM_DAYS,
		.help = "recorded days, today included (default 7)",
	}, {
		.name = "clock", .value_name = "TIME", .text = &given.clock,
		.help = "start at YYYY-MM-DDTHH:MM:SS (default: now, in UTC)",
	}, {
		.name = "still", .flag = &given.still,
		.help = "let time pass only by command",
	}, {
		.name = "modes", .value_name = "MODES", .text = &given.modes,
		.help = "P or T for each input (default PPPPPPTT)",
	}, {
		.name = "order", .value_name = "ORDER", .text = &given.order,
		.help = "word order abcd (default) or cdab",
	}, {
		.name = "access-code", .value_name = "N", .number = &quirks.access_code,
		.max = UINT16_MAX, .help = "the maker's code (default 1234)",
	}, {
		.name = "count-in-reply", .flag = &quirks.count_in_reply,
		.help = "answer function 6 with a count, not the value",
	}, {
		.name = "no-block-read", .flag = &quirks.no_block_read,
		.help = "refuse several counters in one request",
	}, {
		.name = "newest-first", .flag = &quirks.newest_first,
		.help = "make day 1 the newest, not the oldest",
	}, {
		.name = "binary-dates", .flag = &quirks.binary_dates,
		.help = "date the days in binary, not BCD",
	}, {
		.name = "uncounted-today", .flag = &quirks.uncounted_today,
		.help = "leave today out of the count of recorded days",
	}, {
		.name = "hidden-today", .flag = &quirks.hidden_today,
		.help = "likewise, and show a day only when it has ended",
	}, {
		.name = "high-byte", .flag = &quirks.high_byte,
		.help = "keep the ID and the word order in the high byte",
	},
	SEED_OPTION,
	{}
};

static struct urbus_bus *bus;
static bool claimed[UINT8_MAX + 1];
/* A meter with another speed hears nothing. */
static uint32_t line_baud;
static int64_t caught_up_ns;

struct meter *meter_with_id(unsigned int id)
{
	for (size_t i = 0; i < fleet_size; i++)
		if (fleet[i].id == id)
			return &fleet[i];
	return NULL;
}

void fleet_catch_up(void)
{
	int64_t seconds = (now_ns(CLOCK_MONOTONIC) - caught_up_ns) / NS_PER_SECOND;

	caught_up_ns += seconds * NS_PER_SECOND;
	for (size_t i = 0; !given.still && seconds && i < fleet_size; i++)
		meter_run(&fleet[i], seconds, true);
}

static bool claim_addresses(void)
{
	for (unsigned int id = 1; id <= UINT8_MAX; id++) {
		bool wanted = meter_with_id(id);

		if (wanted == claimed[id])
			continue;
		if (!sim_claim(bus, id, wanted))
			return false;
		claimed[id] = wanted;
	}
	return true;
}

static bool set_port_speed(const char *path, uint32_t baud)
{
	int fd = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
	struct termios settings;
	bool done;

	if (fd < 0)
		return false;
	done = !tcgetattr(fd, &settings) && !cfsetspeed(&settings, baud) &&
	       !tcsetattr(fd, TCSANOW, &settings);
	close(fd);
	return done;
}

/* The meters share one port, which can follow them only once they all agree. */
static void follow_speed(uv_timer_t *timer)
{
	char path[sizeof("/dev/") + URBUS_NAME_SIZE];
	struct urbus_info info;

	(void)timer;
	for (size_t i = 0; i < fleet_size; i++)
		if (fleet[i].baud == line_baud || fleet[i].baud != fleet[0].baud)
			return;
	if (urbus_bus_get_info(bus, &info))
		return;

	line_baud = fleet[0].baud;
	snprintf(path, sizeof(path), "/dev/%s", info.tty);
	if (!set_port_speed(path, line_baud))
		report("cannot set %s to %u baud: %s; use stty", path, line_baud, strerror(errno));
}

void fleet_settle(void)
{
	static uv_timer_t timer;
	struct urbus_info info;

	if (!claim_addresses())
		sim_stop(EXIT_FAILURE);
	if (fleet[0].baud == line_baud || urbus_bus_get_info(bus, &info))
		return;

	if (!timer.loop)
		uv_timer_init(uv_default_loop(), &timer);
	if (!uv_is_active((uv_handle_t *)&timer))
		uv_timer_start(&timer, follow_speed,
			       ACK_SLACK_MS + ACK_CHARACTERS * (int64_t)info.char_ns / NS_PER_MS,
			       0);
}

static void on_request(struct urbus_bus *from, const struct urbus_record *request)
{
	unsigned int address = request->frame.address;
	struct urbus_frame reply;

	fleet_catch_up();
	for (struct meter *meter = fleet; meter < fleet + fleet_size; meter++) {
		uint8_t exception;

		if (meter->dead || meter->baud != line_baud || (address && address != meter->id))
			continue;

		/* A reply that comes too late is lost, as a real meter's would be. */
		exception = meter_answer(meter, &request->frame, &reply);
		if (address && exception)
			urbus_bus_reply_exception(from, request, exception);
		else if (address)
			urbus_bus_reply(from, request, reply.data, reply.length);
	}
	fleet_settle();
}

static bool take(unsigned int variable, const char *what, const char *text,
		 struct urbus_ttim_value *value)
{
	if (!urbus_ttim_parse(variable, text, value))
		return true;
	usage_error(&ttim_simulator, "%s takes %s, not '%s'", what,
		    urbus_ttim_describe(variable)->values, text);
	return false;
}

static void live_history(struct meter *meter, time_t now)
{
	time_t start = now - now % DAY_SECONDS - ((time_t)given.days - 1) * DAY_SECONDS;

	for (unsigned int i = 0; i < URBUS_TTIM_INPUTS; i++) {
		meter->inputs[i].pulses = sim_random(LARGEST_START);
		meter->inputs[i].seconds = sim_random(LARGEST_START);
	}
	meter->clock = now;
	if (!given.days)
		return;

	meter->clock = start > 0 ? start : 0;
	meter_start_recorder(meter);
	meter_run(meter, now - meter->clock, true);
}

static bool make_fleet(int count, char **ids)
{
	struct urbus_ttim_value order, modes, id, clock = ttim_clock_value(time(NULL));

	if (!take(URBUS_TTIM_WORD_ORDER, "--order", given.order, &order) ||
	    !take(URBUS_TTIM_MODES, "--modes", given.modes, &modes) ||
	    (given.clock && !take(URBUS_TTIM_CLOCK, "--clock", given.clock, &clock)))
		return false;

	fleet = must_have(calloc(count, sizeof(*fleet)));
	for (struct meter *meter = fleet; meter < fleet + count; meter++, fleet_size++) {
		if (!take(URBUS_TTIM_ID, "an ID", ids[fleet_size], &id))
			return false;
		if (meter_with_id(id.number)) {
			usage_error(&ttim_simulator, "ID %u is given twice", id.number);
			return false;
		}

		meter->id = id.number;
		meter->order = order.number;
		meter->modes = modes.number;
		meter->password = FACTORY_PASSWORD;
		snprintf(meter->serial_number.text, sizeof(meter->serial_number.text), "SIM%07u",
			 id.number);
		live_history(meter, ttim_clock_seconds(&clock.time));
	}
	return true;
}

/* On a port at a speed that a TTIM lacks, the meters work and claim the factory's. */
static void adopt_port_speed(void)
{
	struct urbus_ttim_value speed = {};
	struct urbus_info info;
	uint16_t code;

	if (!urbus_bus_get_info(bus, &info))
		speed.number = info.baud;
	line_baud = urbus_ttim_pack(URBUS_TTIM_SPEED, URBUS_MODBUS_ABCD, &speed, &code) > 0 ?
		    speed.number : FACTORY_BAUD;
	for (size_t i = 0; i < fleet_size; i++)
		fleet[i].baud = line_baud;
}

static int run_ttim(int count, char **operands)
{
	if (count < 2 || count > 1 + MAX_METERS)
		return usage_error(&ttim_simulator, "give a bus, and then 1 to %d IDs", MAX_METERS);
	if (!make_fleet(count - 1, operands + 1))
		return EXIT_USAGE;

	bus = sim_open_slave(operands[0], URBUS_PROTOCOL_MODBUS, on_request);
	if (!bus || !claim_addresses())
		return EXIT_FAILURE;
	adopt_port_speed();
	caught_up_ns = now_ns(CLOCK_MONOTONIC);
	return sim_run(meter_commands);
}

static void print_commands(void)
{
	sim_print_commands(meter_commands);
}

const struct subcommand ttim_simulator = {
	.name = "ttim",
	.summary = "Play TTIM totalizers on a Modbus bus",
	.operands = "NODE ID...",
	.details = "NODE is a bus on another port of the master's wire. Each meter has counting\n"
		   "inputs, a clock and a recorder with a history that the seed decides.\n",
	.options = options,
	.more_help = print_commands,
	.is_service = true,
	.run = run_ttim,
};
