// SPDX-License-Identifier: GPL-2.0-only
/* Judges all that the modules mean to send on each bus. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bus/internal.h"
#include "devices/cpxb_text.h"
#include "devices/port_slips.h"
#include "protocol/protocol.h"

/* Fewer than the kernel's limit on files, to leave some for people. */
#define MAX_SECTIONS_ON_A_BUS	(URBUS_MAX_FILES - 32)
#define BITS_PER_CHARACTER	10
/* What a Modbus device needs for its reply: a quick one, and a common electricity meter. */
#define TYPICAL_DELAY_MS	5.0
#define SLOW_DELAY_MS		30.0

struct claim {
	struct section *bus;
	const struct section *section;
	size_t device;
	size_t order;
	int line;
	char *origin;
	unsigned int address;
	/* The device of the other width that would obey the request too; it may be all of them. */
	bool has_alias;
	unsigned int alias;
	uint8_t function, alias_function;
};

static struct claim *claims;
static size_t claim_count;
/* A section claims many requests, and its fault is told once. */
static int faulty_line;

static void add_to_sweep(struct bus_settings *bus, const struct bus_claim *claim)
{
	const struct urbus_protocol_ops *ops =
		claim->protocol == URBUS_PROTOCOL_CPXB ? &urbus_cpxb_ops : &urbus_modbus_ops;
	uint32_t char_ns = BITS_PER_CHARACTER * 1000000000ULL / bus->baud;
	struct urbus_wire wire;
	unsigned int bytes;
	double ms;

	if (ops->encode_request(claim->request, true, &wire))
		return;
	bytes = wire.length + urbus_address_size(wire.wide) + ops->reply_names_function +
		claim->reply_data + wire.check_length;
	ms = ((double)bytes * char_ns + ops->silence_ns(bus->baud, char_ns)) / 1e6 +
	     (ops->reply_delay_ns ? ops->reply_delay_ns / 1e6 : TYPICAL_DELAY_MS) + claim->gap_ms;

	bus->polls += 1 + claim->spare_polls;
	if (claim->period_ms && !ops->reply_delay_ns)
		bus->slow_share += (ms - TYPICAL_DELAY_MS + SLOW_DELAY_MS) / claim->period_ms;
	if (claim->period_ms)
		bus->periodic_share += ms / claim->period_ms;
	else
		bus->sweep_ms += ms;
}

static struct section *claimed_bus(const struct bus_claim *claim)
{
	struct config *config = claim->section->config;
	struct section *section = config_find(config, "bus", claim->bus);
	struct bus_settings *bus = section ? section->values : NULL;

	if (bus && (!bus->protocol || bus->protocol == claim->protocol)) {
		bus->protocol = claim->protocol;
		return section;
	}

	if (faulty_line == claim->bus_line)
		return NULL;
	faulty_line = claim->bus_line;

	if (bus)
		config_error(config, claim->bus_line,
			     "bus %s has %s devices, and cannot speak %s too", section->name,
			     urbus_protocol_name(bus->protocol),
			     urbus_protocol_name(claim->protocol));
	else
		config_error(config, claim->bus_line,
			     "%s%sunknown bus '%s'; add a [bus %s] section", claim->origin ?: "",
			     claim->origin ? ": " : "", claim->bus, claim->bus);
	return NULL;
}

/* To a one-byte device, a sensor's two address bytes read as an address and a function. */
static void mark_unsafe(struct bus_settings *bus, unsigned int address)
{
	unsigned int high = (uint8_t)(address >> 8), low = (uint8_t)address;

	if (!(address & URBUS_CPXB_SENSOR)) {
		bus->is_unsafe[low] = true;
		return;
	}
	bus->has_sensors = true;
	if (urbus_cpxb_function_name(low))
		bus->is_unsafe[high] = true;
}

/* Writes "1-4, 6, 9-255", or as many of those ranges as fit. */
static const char *safe_addresses(const struct bus_settings *bus, char *text, size_t size)
{
	size_t used = 0;

	snprintf(text, size, "none");
	for (int first = 1, last; first <= UINT8_MAX; first = last + 1) {
		last = first;
		if (bus->is_unsafe[first])
			continue;
		if (used + sizeof(", 254-255, ...") > size) {
			snprintf(text + used, size - used, ", ...");
			break;
		}
		while (last < UINT8_MAX && !bus->is_unsafe[last + 1])
			last++;
		used += snprintf(text + used, size - used, last > first ? "%s%d-%d" : "%s%d",
				 used ? ", " : "", first, last);
	}
	return text;
}

void bus_claim(const struct bus_claim *claim)
{
	struct section *bus = claimed_bus(claim);
	struct urbus_frame alias;
	struct claim *kept;

	if (!bus)
		return;
	if (claim->is_polled)
		add_to_sweep(bus->values, claim);

	if (!(claim_count % 256))
		claims = must_have(reallocarray(claims, claim_count + 256, sizeof(*claims)));
	kept = &claims[claim_count];
	*kept = (struct claim){
		.bus = bus,
		.section = claim->section,
		.device = claim->device,
		.order = claim_count++,
		.line = claim->line,
		.origin = claim->origin ? must_have(strdup(claim->origin)) : NULL,
		.address = urbus_cpxb_address_of(claim->request),
		.function = claim->request->function,
	};
	if (claim->protocol == URBUS_PROTOCOL_CPXB)
		mark_unsafe(bus->values, kept->address);
	if (claim->protocol == URBUS_PROTOCOL_CPXB && urbus_cpxb_alias(claim->request, &alias)) {
		kept->has_alias = true;
		kept->alias = urbus_cpxb_address_of(&alias);
		kept->alias_function = alias.function;
	}
}

static int by_address(const void *one, const void *other)
{
	const struct claim *a = one, *b = other;

	if (a->bus != b->bus)
		return a->bus->line - b->bus->line;
	return (int)a->address - (int)b->address;
}

static int by_address_and_order(const void *one, const void *other)
{
	const struct claim *a = one, *b = other;

	return by_address(a, b) ?: (a->order > b->order) - (a->order < b->order);
}

static bool same_device(const struct claim *claim, const struct claim *other)
{
	return !by_address(claim, other) && claim->section == other->section &&
	       claim->device == other->device;
}

static const char *name_of(const struct claim *claim, char text[MESSAGE_SIZE / 4])
{
	if (claim->origin)
		snprintf(text, MESSAGE_SIZE / 4, "%s", claim->origin);
	else
		snprintf(text, MESSAGE_SIZE / 4, "[%s %s] on line %d", claim->section->kind->name,
			 claim->section->name, claim->line);
	return text;
}

#define NAME_OF(claim)	name_of(claim, (char[MESSAGE_SIZE / 4]) {})

static int by_width(const void *one, const void *other)
{
	struct claim a = *(const struct claim *)one, b = *(const struct claim *)other;

	a.address &= URBUS_CPXB_SENSOR;
	b.address &= URBUS_CPXB_SENSOR;
	return by_address(&a, &b);
}

static void check_alias(struct config *config, const struct claim *claim)
{
	struct claim key = { .bus = claim->bus, .address = claim->alias };
	const struct claim *victim = bsearch(&key, claims, claim_count, sizeof(key),
					     cpxb_is_broadcast(claim->alias) ? by_width :
									       by_address);
	bool is_broadcast = cpxb_is_broadcast(claim->alias);
	char safe[MESSAGE_SIZE / 8];

	if (victim)
		config_error(config, claim->line,
			     "addresses alias: %s for %s (%s) is also %s for %s (%s); %s%s",
			     urbus_cpxb_function_name(claim->function),
			     CPXB_ADDRESS(claim->address), NAME_OF(claim),
			     urbus_cpxb_function_name(claim->alias_function),
			     CPXB_ADDRESS(victim->address), NAME_OF(victim),
			     is_broadcast ? "give the sensor an address from 0x0100 up" :
			     "give the sign or counter a safe address: ",
			     is_broadcast ? "" :
			     safe_addresses(claim->bus->values, safe, sizeof(safe)));
}

static void check_load(struct config *config, const struct section *section)
{
	const struct bus_settings *bus = section->values;
	const struct section *last = NULL;
	unsigned int users = 0;

	for (size_t i = 0; i < claim_count; i++) {
		if (claims[i].bus == section && claims[i].section != last) {
			last = claims[i].section;
			users++;
		}
	}

	if (users > MAX_SECTIONS_ON_A_BUS)
		config_error(config, section->line, "%u sections use bus %s, and at most %d may",
			     users, section->name, MAX_SECTIONS_ON_A_BUS);
	if (bus->polls > URBUS_MAX_POLLS)
		config_error(config, section->line, "bus %s needs %u poll entries, but can have %d",
			     section->name, bus->polls, URBUS_MAX_POLLS);
	if (bus->periodic_share > 1)
		config_warning(config, section->line,
			       "the periods on bus %s need %.0f %% of its time", section->name,
			       100 * bus->periodic_share);
	else if (bus->slow_share > 1)
		config_warning(config, section->line,
			       "the periods on bus %s are missed if its devices take %.0f ms to "
			       "answer, as many meters do", section->name, SLOW_DELAY_MS);

	for_each_section(other, config, "bus") {
		const struct bus_settings *earlier = other->values;

		if (other->line < section->line && !strcmp(earlier->tty, bus->tty))
			config_error(config, config_line(section, "tty"),
				     "bus %s has this tty already", other->name);
	}
}

static void warn_of_slips(const struct config *config, const struct section *section)
{
	const struct bus_settings *bus = section->values;
	const char *name = strrchr(bus->tty, '/') + 1;
	int line = config_line(section, "tty");

	warn_of_odd_baud(config->path, config_line(section, "baud"), bus->baud);
	if (strstr(bus->tty, "://"))
		config_warning(config, line, "a converter is attached by a port file; %s",
			       "name its bus here, as in 'tty = /dev/urbus/PORT'");
	else if (strncmp(bus->tty, "/dev/", strlen("/dev/")) != 0 && access(bus->tty, F_OK))
		config_warning(config, line, "the tty is taken to be %.200s; did you mean /dev/%s?",
			       bus->tty, name);
	else
		warn_of_odd_tty(config->path, line, bus->tty);
}

void check_claims(struct config *config)
{
	for_each_section(section, config, "bus") {
		warn_of_slips(config, section);
		check_load(config, section);
	}

	if (claim_count)
		qsort(claims, claim_count, sizeof(*claims), by_address_and_order);
	for (size_t i = 0; i < claim_count; i++) {
		const struct claim *claim = &claims[i];

		if (!i || by_address(claim - 1, claim))
			((struct bus_settings *)claim->bus->values)->devices++;
		else if (!same_device(claim - 1, claim))
			config_error(config, claim->line,
				     "duplicate address %s on bus %s: %s and %s",
				     CPXB_ADDRESS(claim->address), claim->bus->name,
				     NAME_OF(claim - 1), NAME_OF(claim));
		if (claim->has_alias)
			check_alias(config, claim);
	}

	while (claim_count)
		free(claims[--claim_count].origin);
	free(claims);
	claims = NULL;
	faulty_line = 0;
}

/* Zero if nothing is swept, or the periodic polls leave it no time. */
static double expected_sweep_ms(const struct bus_settings *bus)
{
	return bus->periodic_share < 1 ? bus->sweep_ms / (1 - bus->periodic_share) : 0;
}

static void print_bus(const char *name, const struct bus_settings *bus)
{
	printf("bus %s: %u device%s", name, bus->devices, bus->devices == 1 ? "" : "s");
	if (bus->devices)
		printf(", %s at %d baud", urbus_protocol_name(bus->protocol), (int)bus->baud);
	if (expected_sweep_ms(bus))
		printf("; expected sweep %.0f ms", expected_sweep_ms(bus));
	if (bus->periodic_share)
		printf("; periodic polls take %.1f %% of the wire", 100 * bus->periodic_share);
	if (bus->slow_share)
		printf(", or %.1f %% if devices take %.0f ms to answer", 100 * bus->slow_share,
		       SLOW_DELAY_MS);
	putchar('\n');
	if (bus->has_sensors)
		printf("bus %s: safe addresses for another sign or counter: %s\n", name,
		       safe_addresses(bus, (char[MESSAGE_SIZE]) {}, MESSAGE_SIZE));
}

/* NULL for a bus without sensors. */
static json_t *safe_json(const struct bus_settings *bus)
{
	json_t *safe = bus->has_sensors ? json_array() : NULL;

	for (int address = 1; safe && address <= UINT8_MAX; address++)
		if (!bus->is_unsafe[address])
			json_array_append_new(safe, json_integer(address));
	return safe;
}

static json_t *bus_json(const char *name, const struct bus_settings *bus)
{
	double sweep_ms = expected_sweep_ms(bus);

	return json_pack("{s:s, s:i, s:s?, s:i, s:o?, s:f, s:o*, s:o*}", "bus", name,
			 "devices", bus->devices,
			 "protocol", bus->devices ? urbus_protocol_name(bus->protocol) : NULL,
			 "baud", (int)bus->baud,
			 "sweep_ms", sweep_ms ? json_integer(llround(sweep_ms)) : NULL,
			 "periodic_percent", round(1000 * bus->periodic_share) / 10,
			 "slow_percent",
			 bus->slow_share ? json_real(round(1000 * bus->slow_share) / 10) : NULL,
			 "safe_addresses", safe_json(bus));
}

void describe_buses(const struct config *config, json_t *json)
{
	json_object_set_new(json, "buses", json_array());
	for_each_section(section, config, "bus") {
		if (json)
			json_array_append_new(json_object_get(json, "buses"),
					      bus_json(section->name, section->values));
		else
			print_bus(section->name, section->values);
	}
}
