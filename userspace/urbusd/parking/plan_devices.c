// SPDX-License-Identifier: GPL-2.0-only
/* The signs and passage counters of the configuration, and all that they may be sent. */
#include <stdlib.h>
#include <string.h>

#include "parking/parking.h"
#include "text/text_file.h"
#include "text/values.h"

#define MAX_WORDS	3

static unsigned int device_address(const struct section *section, const char *text)
{
	unsigned int first, last;

	if (!urbus_cpxb_address_parse(text, &first, &last, NULL) && first == last && first &&
	    first <= UINT8_MAX)
		return first;
	config_error(section->config, config_line(section, "address"),
		     "address takes a number from 1 to 255, such as 5 or 0x05, not '%.60s'", text);
	return 0;
}

/* @period_ms is 0 for a request that is only sent now and then. */
static void claim(const struct section *section, const char *bus, struct urbus_request request,
		  int64_t period_ms)
{
	bus_claim(&(struct bus_claim){
		.section = section, .bus = bus, .bus_line = config_line(section, "bus"),
		.protocol = URBUS_PROTOCOL_CPXB, .line = config_line(section, "address"),
		.request = &request.frame, .is_polled = period_ms, .period_ms = period_ms,
		.reply_data = urbus_cpxb_function_length(request.frame.function, true),
	});
}

static void add_sign_zone(struct sign *sign, struct zone *zone, int line)
{
	for (size_t i = 0; i < sign->zone_count; i++) {
		if (zone_is_within(zone, sign->zones[i]) || zone_is_within(sign->zones[i], zone)) {
			config_error(zone->section->config, line,
				     "zones %s and %s overlap, so bays would count twice",
				     sign->zones[i]->name, zone->name);
			return;
		}
	}
	sign->zones = must_have(reallocarray(sign->zones, sign->zone_count + 1,
					     sizeof(struct zone *)));
	sign->zones[sign->zone_count++] = zone;
}

static void claim_sign(const struct sign *sign, const struct section *section)
{
	static const struct {
		uint8_t code;
		const char *value;
	} others[] = {
		{ CPXB_GET_TYPE_AND_VERSION, NULL }, { CPXB_GET_DISPLAY_TYPE, NULL },
		{ CPXB_GET_ZERO_SYMBOL_SHOWN, NULL }, { CPXB_GET_FREE_TEXT_SHOWN, NULL },
		{ CPXB_SET_ZERO_SYMBOL_SHOWN, "yes" }, { CPXB_SET_ZERO_SYMBOL_SHOWN, "no" },
		{ CPXB_SET_FREE_TEXT_SHOWN, "yes" }, { CPXB_SET_FREE_TEXT_SHOWN, "no" },
	};
	const struct sign_settings *settings = sign->settings;
	const char *bus = settings->bus, *symbol = settings->full_symbol;
	struct urbus_request request = {};
	unsigned int address = sign->address;

	claim(section, bus, cpxb_request(CPXB_SHOW_DIGITS, address, "0", 0), settings->refresh);
	for (size_t i = 0; i < sizeof(others) / sizeof(*others); i++)
		claim(section, bus, cpxb_request(others[i].code, address, others[i].value, 0), 0);
	if (text_request(address, settings->closed_text, "red", &request))
		claim(section, bus, request, 0);
	else
		config_error(section->config, config_line(section, "closed_text"),
			     "closed_text takes up to %d ASCII characters", CPXB_TEXT_LENGTH);
	if (settings->untrusted == DISPLAY_FULL)
		config_warning(section->config, config_line(section, "untrusted"),
			       "the sign will say full while bays are free; %s",
			       "'untrusted = known' shows those that are known to be");

	if (symbol && urbus_cpxb_encode(CPXB_SET_ZERO_SYMBOL, address, &symbol, 1, &request.frame,
					NULL))
		config_error(section->config, config_line(section, "full_symbol"),
			     "full_symbol takes cross, arrow, full or het, not '%.60s'", symbol);
	else if (symbol)
		claim(section, bus, request, 0);
}

static void warn_of_lost_zone(const struct car_park *plan, const struct config *config,
			      const struct text_item *item)
{
	char name[NAME_SIZE];

	if (!item->comment)
		return;
	snprintf(name, sizeof(name), "%.*s", (int)strcspn(item->comment, BLANKS ";"),
		 item->comment);
	if (find_zone(plan, name))
		config_warn_of_comment(config, item->line, item->comment,
				       "put commas between zones");
}

static void plan_sign(struct car_park *plan, const struct section *section)
{
	const struct sign_settings *settings = section->values;
	struct sign *sign = &plan->signs[plan->sign_count++];
	unsigned int errors = section->config->errors;

	sign->name = section->name;
	sign->settings = settings;
	for (size_t i = 0; i < settings->zones.count; i++) {
		const struct text_item *item = &settings->zones.items[i];
		char *copy = must_have(strdup(item->text)), *rest = copy, *name;

		warn_of_lost_zone(plan, section->config, item);
		while ((name = strtok_r(rest, BLANKS, &rest))) {
			struct zone *zone = need_zone(plan, section->config, item->line, name);

			if (zone)
				add_sign_zone(sign, zone, item->line);
		}
		free(copy);
	}
	if (!sign->zone_count && section->config->errors == errors)
		config_error(section->config, config_line(section, "zones"), "zones names no zone");

	sign->address = device_address(section, settings->address);
	if (sign->address)
		claim_sign(sign, section);
}

static void add_sign_type(const struct car_park *plan, struct config *config, struct sign *sign,
			  const char *name, int line)
{
	unsigned int type = find_type(plan, name);
	int64_t places = 0;

	for (size_t i = 0; i < sign->zone_count && type < plan->type_count; i++)
		places += sign->zones[i]->by_type[type].capacity;
	if (places)
		sign->types |= 1ULL << type;
	else
		config_error(config, line, "the zones of sign %s have no bay of the type '%.60s'",
			     sign->name, name);
}

/* Only commas part types, whose names may have blanks. */
void plan_sign_types(const struct car_park *plan, struct config *config)
{
	for (struct sign *sign = plan->signs; sign->name; sign++) {
		for (size_t i = 0; i < sign->settings->types.count; i++) {
			const struct text_item *item = &sign->settings->types.items[i];
			char *copy = must_have(strdup(item->text)), *rest = copy;

			if (item->comment && find_type(plan, item->comment) < plan->type_count)
				config_warn_of_comment(config, item->line, item->comment,
						       "put commas between types");
			while (rest)
				add_sign_type(plan, config, sign, trim(strsep(&rest, ",")),
					      item->line);
			free(copy);
		}
	}
}

/* A value "ZONE NUMBER", or for a gate "ZONE NUMBER DIRECTION". */
struct wiring {
	struct zone *zone;
	int64_t number;
	enum direction direction;
};

static bool parse_wiring(struct car_park *plan, struct config *config,
			 const struct text_item *item, bool is_gate, struct wiring *wiring)
{
	char *copy = must_have(strdup(item->text)), *rest = copy, *words[MAX_WORDS + 1];
	int count = 0;
	bool good;

	while (count <= MAX_WORDS && (words[count] = strtok_r(rest, BLANKS, &rest)))
		count++;
	good = count == (is_gate ? 3 : 2) &&
	       parse_within(words[1], 1, is_gate ? GROUPS : RELAYS, &wiring->number);
	if (good && is_gate) {
		wiring->direction = strcasecmp(words[2], "reverse") ? FORWARD : REVERSE;
		good = wiring->direction == REVERSE || !strcasecmp(words[2], "forward");
	}

	if (!good)
		config_error(config, item->line, "expected %s, not '%.100s'",
			     is_gate ? "a zone, a group from 1 to 4, and forward or reverse" :
				       "a zone and a relay from 1 to 8", item->text);
	wiring->zone = good ? need_zone(plan, config, item->line, words[0]) : NULL;
	free(copy);
	return wiring->zone;
}

static void add_gate(struct car_park *plan, struct config *config, struct counter *counter,
		     const struct text_item *item, bool enters)
{
	struct wiring wiring = {};
	struct zone **side, *zone;
	struct gate *gate;

	if (!parse_wiring(plan, config, item, true, &wiring))
		return;
	zone = wiring.zone;
	gate = &counter->gates[wiring.direction][wiring.number - 1];
	side = enters ? &gate->into : &gate->out_of;

	if (!zone->is_counted)
		config_error(config, item->line, "zone %s needs a capacity to be counted",
			     zone->name);
	else if (*side || gate->into == zone)
		config_error(config, item->line, "these passages already %s zone %s",
			     enters || !*side ? "enter" : "leave",
			     *side ? (*side)->name : zone->name);
	else
		*side = zone;
	zone->has_entry |= enters;
	zone->has_exit |= !enters;
	if (zone->longest_period_ms < counter->settings->period)
		zone->longest_period_ms = counter->settings->period;
}

static void claim_counter(const struct counter *counter, const struct section *section,
			  unsigned int relays)
{
	const struct counter_settings *settings = counter->settings;
	unsigned int address = counter->address;
	const char *bus = settings->bus;

	if (settings->enter.count || settings->leave.count) {
		claim(section, bus,
		      cpxb_request(CPXB_TAKE_FORWARD_PASSAGE_COUNTS, address, NULL, 0),
		      settings->period);
		claim(section, bus,
		      cpxb_request(CPXB_TAKE_REVERSE_PASSAGE_COUNTS, address, NULL, 0),
		      settings->period);
		claim(section, bus, cpxb_request(CPXB_GET_REVERSE_DETECTION, address, NULL, 0), 0);
		claim(section, bus, cpxb_request(CPXB_GET_DIRECTION_SENSING, address, NULL, 0), 0);
	}
	if (!relays) {
		claim(section, bus, cpxb_request(CPXB_GET_RELAYS, address, NULL, 0),
		      settings->refresh);
		return;
	}

	/* To a sensor, each set of closed relays is another function. */
	for (unsigned int closed = 0; closed <= relays; closed++)
		if (!(closed & ~relays))
			claim(section, bus, relay_request(address, closed),
			      closed ? 0 : settings->refresh);
}

static void plan_counter(struct car_park *plan, const struct section *section)
{
	const struct counter_settings *settings = section->values;
	struct counter *counter = &plan->counters[plan->counter_count++];
	struct config *config = section->config;
	unsigned int relays = 0;

	counter->name = section->name;
	counter->settings = settings;
	if (!settings->enter.count && !settings->leave.count && !settings->relay.count)
		config_error(config, section->line,
			     "[counter %s] needs 'enter', 'leave' or 'relay'", section->name);

	for (size_t i = 0; i < settings->enter.count; i++)
		add_gate(plan, config, counter, &settings->enter.items[i], true);
	for (size_t i = 0; i < settings->leave.count; i++)
		add_gate(plan, config, counter, &settings->leave.items[i], false);

	for (size_t i = 0; i < settings->relay.count; i++) {
		const struct text_item *item = &settings->relay.items[i];
		struct wiring wiring = {};

		if (!parse_wiring(plan, config, item, false, &wiring))
			continue;
		if (counter->relay_zones[wiring.number - 1])
			config_error(config, item->line, "this relay already follows a zone");
		counter->relay_zones[wiring.number - 1] = wiring.zone;
		relays |= 1U << (wiring.number - 1);
	}

	counter->address = device_address(section, settings->address);
	if (counter->address)
		claim_counter(counter, section, relays);
}

void plan_devices(struct car_park *plan, struct config *config)
{
	size_t signs = 0, counters = 0;

	for_each_section(section, config, "sign")
		signs++;
	for_each_section(section, config, "counter")
		counters++;
	plan->signs = must_have(calloc(signs + 1, sizeof(*plan->signs)));
	plan->counters = must_have(calloc(counters + 1, sizeof(*plan->counters)));

	for_each_section(section, config, "sign")
		plan_sign(plan, section);
	for_each_section(section, config, "counter")
		plan_counter(plan, section);
}
