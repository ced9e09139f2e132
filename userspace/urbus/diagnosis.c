// SPDX-License-Identifier: GPL-2.0-only
#include "cli/output.h"
#include "cpxb/strays.h"
#include "devices/cpxb_text.h"
#include "diagnosis.h"

enum suspicion {
	OTHER_MASTER,
	WRONG_SPEED,
	MISSING_BIAS,
	INTERFERENCE,
	LATE_REPLIES,
	ONLY_ECHO,
	NOTHING_HEARD,
	NO_SUSPICION
};

/* Each follows "its counters suggest". */
static const char *const advice[] = {
	[OTHER_MASTER] = "another master on the wire; stop it, or watch it with "
			 "'urbus monitor --listen-only'",
	[WRONG_SPEED] = "the wrong speed or parity, or A and B swapped: bytes come, but with "
			"framing errors; set the port with stty, or scan the speeds",
	[MISSING_BIAS] = "missing bias: a stray byte or two comes with each request; fit bias "
			 "resistors at one point of the pair, and terminate both ends",
	[INTERFERENCE] = "interference, or two devices with one address; check the shield, the "
			 "termination and the addresses",
	[LATE_REPLIES] = "replies that come too late; raise --timeout",
	[ONLY_ECHO] = "that the port hears its own echo and nothing else: the adapter works, so "
		      "check the speed, the wiring and the devices' power",
	[NOTHING_HEARD] = "a dead wire or the wrong speed: not one byte has come; check the "
			  "port, the wiring and the devices' power",
};

/* As they were when the command began. */
static struct urbus_counters *at_start;
/* That explains the bad bytes, which the counters would blame on the wire. */
static bool has_named_duplicate;

void diagnosis_begin(const struct urbus_bus *bus)
{
	urbus_counters_free(at_start);
	urbus_counters_read(urbus_bus_name(bus), &at_start);
	if (urbus_bus_protocol(bus) == URBUS_PROTOCOL_CPXB)
		strays_watch(bus);
}

bool diagnose_duplicate(const char *subject, unsigned int address, unsigned int requests)
{
	strays_drain();
	if (!requests || !strays_show_duplicate(address, requests))
		return false;

	has_named_duplicate = true;
	report("%s: two devices seem to share the address %s: %s; %s", subject,
	       CPXB_ADDRESS(address),
	       "its replies come garbled or twice, on a wire that is otherwise clean",
	       "unplug one, and move the other with 'urbus cpxb NODE new-address'");
	return true;
}

static uint64_t junk_in(const struct urbus_counters *counters)
{
	return urbus_counters_get(counters, URBUS_COUNTER_NOISE_BYTES) +
	       urbus_counters_get(counters, URBUS_COUNTER_FRAMING_ERRORS) +
	       urbus_counters_get(counters, URBUS_COUNTER_CHECKSUM_ERRORS);
}

/* If it has not, junk from before is a fault that has been cured, or not this one's cause. */
static bool has_met_junk(const struct urbus_bus *bus)
{
	struct urbus_counters *now;
	bool has_met;

	if (!at_start || urbus_counters_read(urbus_bus_name(bus), &now))
		return true;
	has_met = junk_in(now) != junk_in(at_start);
	urbus_counters_free(now);
	return has_met;
}

/* Any bus has a fault now and then, so one must be common to be worth naming. */
static bool is_common(uint64_t faults, uint64_t good)
{
	return faults && faults * 20 > good;
}

static enum suspicion suspect(const struct urbus_counters *counters, bool is_noisy)
{
	uint64_t good = urbus_counters_get(counters, URBUS_COUNTER_REPLIES) +
			urbus_counters_get(counters, URBUS_COUNTER_EXCEPTIONS);
	uint64_t requests = urbus_counters_get(counters, URBUS_COUNTER_REQUESTS);
	uint64_t framing = urbus_counters_get(counters, URBUS_COUNTER_FRAMING_ERRORS);
	uint64_t checksum = urbus_counters_get(counters, URBUS_COUNTER_CHECKSUM_ERRORS);
	uint64_t foreign = urbus_counters_get(counters, URBUS_COUNTER_FOREIGN_REQUESTS);
	uint64_t noise = urbus_counters_get(counters, URBUS_COUNTER_NOISE_BYTES);
	uint64_t received = urbus_counters_get(counters, URBUS_COUNTER_RX_BYTES);
	uint64_t echoes = urbus_counters_get(counters, URBUS_COUNTER_ECHOES);
	uint64_t echoed = echoes ? urbus_counters_get(counters, URBUS_COUNTER_TX_BYTES) : 0;
	uint64_t few_bytes = 2 * requests;

	/* Long noise reads as a request now and then. */
	if (is_common(foreign, good) && foreign * 50 > noise && foreign >= framing)
		return OTHER_MASTER;
	if (framing && !good && received > echoed + few_bytes)
		return WRONG_SPEED;
	if (is_noisy && is_common(noise + framing, good) && !checksum &&
	    noise + framing <= few_bytes)
		return MISSING_BIAS;
	if (is_noisy && is_common(noise + framing + checksum, good))
		return INTERFERENCE;
	if (is_common(urbus_counters_get(counters, URBUS_COUNTER_STRAY_REPLIES), good))
		return LATE_REPLIES;
	if (good || !requests || received > echoed)
		return NO_SUSPICION;
	return echoes ? ONLY_ECHO : NOTHING_HEARD;
}

void diagnose(const struct urbus_bus *bus)
{
	static bool said[NO_SUSPICION];
	struct urbus_counters *counters;
	enum suspicion suspicion;

	if (has_named_duplicate || urbus_counters_read_recent(urbus_bus_name(bus), &counters))
		return;
	suspicion = suspect(counters, has_met_junk(bus));
	urbus_counters_free(counters);

	if (suspicion == NO_SUSPICION || said[suspicion])
		return;
	said[suspicion] = true;
	report("%s: its counters suggest %s", urbus_bus_name(bus), advice[suspicion]);
}
