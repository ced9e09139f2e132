// SPDX-License-Identifier: GPL-2.0-only
/* urbus-sim modbus: meters, or any devices that have a profile, on a Modbus bus. */
#include <stdlib.h>
#include <string.h>

#include "devices/buses.h"
#include "slaves.h"
#include "text/values.h"

struct slave *slaves[UINT8_MAX + 1];

static struct {
	uint64_t delay_us;
	bool still;
} given;

static const struct cli_option options[] = {
	{
		.name = "still", .flag = &given.still, .help = "change values only by command",
	}, {
		.name = "delay", .value_name = "MS", .microseconds = &given.delay_us,
		.max = URBUS_MAX_TIMEOUT_US, .help = "take this long to answer",
	}, {
		.name = "max-registers", .value_name = "N", .number = &slave_quirks.max_registers,
		.min = 1, .max = URBUS_MODBUS_MAX_READ_REGISTERS,
		.help = "refuse longer reads (default: as the profile says)",
	}, {
		.name = "no-gaps", .flag = &slave_quirks.no_gaps,
		.help = "refuse a read across a gap, whatever the profile says",
	}, {
		.name = "no-single", .flag = &slave_quirks.no_single,
		.help = "ignore a read of a single register",
	}, {
		.name = "silent", .flag = &slave_quirks.silent,
		.help = "refuse by silence, not with an exception",
	},
	SEED_OPTION,
	{}
};

static struct urbus_bus *bus;
static struct urbus_record waiting;
static uv_timer_t delay, drift;

/* A reply that comes too late is lost, as a real meter's would be. */
static void answer(uv_timer_t *unused)
{
	struct slave *slave = slaves[(uint8_t)waiting.frame.address];
	struct urbus_frame reply;
	int refusal;

	(void)unused;
	if (!slave || slave->dead)
		return;
	refusal = slave_answer(slave, &waiting.frame, &reply);
	if (!refusal)
		urbus_bus_reply(bus, &waiting, reply.data, reply.length);
	else if (refusal > 0)
		urbus_bus_reply_exception(bus, &waiting, refusal);
}

static void on_request(struct urbus_bus *from, const struct urbus_record *request)
{
	(void)from;
	waiting = *request;
	uv_timer_start(&delay, answer, given.delay_us / 1000, 0);
}

static void on_second(uv_timer_t *unused)
{
	(void)unused;
	for (size_t id = 1; id <= UINT8_MAX; id++)
		if (slaves[id])
			slave_drift(slaves[id]);
}

/* PROFILE:ID or PROFILE:FIRST-LAST */
static bool add_slaves(char *operand)
{
	char *colon = strrchr(operand, ':'), *end = colon ? colon + 1 : NULL;
	const char *start = strsep(&end, "-");
	struct modbus_profile profile;
	static unsigned int count;
	int64_t id, last;

	if (!colon || !parse_within(start, 1, UINT8_MAX, &id) ||
	    !parse_within(end ?: start, id, UINT8_MAX, &last)) {
		usage_error(&modbus_simulator,
			    "give devices as PROFILE:ID or PROFILE:FIRST-LAST, %s",
			    "with IDs from 1 to 255");
		return false;
	}
	*colon = '\0';
	for (; id <= last; id++) {
		if (slaves[id] || ++count > MAX_SLAVES) {
			usage_error(&modbus_simulator, "give up to %d IDs, each once", MAX_SLAVES);
			return false;
		}
		if (!profile_open(operand, &profile))
			return false;
		slaves[id] = must_have(calloc(1, sizeof(struct slave)));
		slaves[id]->id = id;
		slaves[id]->profile = profile;
		slave_fill(slaves[id]);
	}
	return true;
}

static bool claim_addresses(void)
{
	for (unsigned int id = 1; id <= UINT8_MAX; id++)
		if (slaves[id] && !sim_claim(bus, id, true))
			return false;
	return true;
}

static int run_modbus(int count, char **operands)
{
	if (count < 2)
		return usage_error(&modbus_simulator, "give a bus, and then PROFILE:ID");
	for (int i = 1; i < count; i++)
		if (!add_slaves(operands[i]))
			return EXIT_USAGE;

	bus = sim_open_slave(operands[0], URBUS_PROTOCOL_MODBUS, on_request);
	if (!bus || !claim_addresses())
		return EXIT_FAILURE;
	uv_timer_init(uv_default_loop(), &delay);
	uv_timer_init(uv_default_loop(), &drift);
	if (!given.still)
		uv_timer_start(&drift, on_second, MS_PER_SECOND, MS_PER_SECOND);
	return sim_run(slave_commands);
}

static void print_commands(void)
{
	sim_print_commands(slave_commands);
}

const struct subcommand modbus_simulator = {
	.name = "modbus",
	.summary = "Play meters on a Modbus bus, by their profiles",
	.operands = "NODE PROFILE:IDS...",
	.details = "NODE is a bus on another port of the master's wire. IDS is an address or a\n"
		   "range of them. 'urbus modbus profiles' lists the profiles.\n"
		   "\n"
		   "  urbus-sim modbus modbus1 eastron-sdm630:2-4 abb-b23:5\n",
	.options = options,
	.more_help = print_commands,
	.is_service = true,
	.run = run_modbus,
};
