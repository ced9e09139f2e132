// SPDX-License-Identifier: GPL-2.0-only
/* The replies of bay sensors, signs, counters and meters, through liburbus and urbusd. */
#include "parking/parking.h"
#include "rig/sections.h"
#include "rig/site.h"

static void greet(unsigned int number)
{
	(void)number;
}

/* Every place of a zone is in exactly one state. */
static void check_zones(void)
{
	for (const struct zone *zone = park->zones; zone->name; zone++) {
		int64_t places = 0;

		for (int state = 0; state < BAY_STATES; state++) {
			CHECK(zone->tally[state] >= 0);
			places += zone->tally[state];
		}
		CHECK(places == zone->capacity && zone->awaited >= 0);
	}
}

static struct site site = {
	.scene = { .greet = greet, .act = site_act },
	.configs = {
		METERS,
		CAR_PARK,
		CAR_PARK "untrusted = spaces\nfull_symbol = full\n"
		METERS "input7 = water\nclock = local\nset_clock = always\n",
	},
	.check = check_zones,
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	fuzz_site(&site, data, size);
	return 0;
}
