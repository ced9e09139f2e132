// SPDX-License-Identifier: GPL-2.0-only
/* Parking as a job of the daemon: its keys, its tables, and the order of starting and stopping. */
#include "parking/parking.h"
#include "text/values.h"

#define MIN_PERIOD_MS	100
#define MAX_STAY_MS	(366 * MS_PER_DAY)

struct car_park *park;
/* That of the configuration checked last, which may yet be refused. */
static struct car_park *planned;

static void check(struct config *config)
{
	free_car_park(planned);
	planned = plan_car_park(config);
}

static void describe(const struct config *config, json_t *json)
{
	json_t *zones = json_array();

	(void)config;
	for (const struct zone *zone = planned->zones; zone->name; zone++) {
		const char *parent = zone->parent ? zone->parent->name : NULL;

		json_array_append_new(zones, json_pack("{s:s, s:I, s:s?}", "zone", zone->name,
						       "capacity", (json_int_t)zone->capacity,
						       "parent", parent));
		if (!json)
			printf("zone %s: %lld %s%s%s\n", zone->name, (long long)zone->capacity,
			       zone->capacity == 1 ? "place" : "places", parent ? ", in " : "",
			       parent ?: "");
	}
	/* This frees them if there is no object. */
	json_object_set_new(json, "zones", zones);
}

/* Five cars a day in each bay. */
static void estimate(const struct config *config, struct estimate *sum)
{
	static const struct record_cost cost = { "bays", 190, 350, 230, 12300, 1000, 1, 0 };

	(void)config;
	estimate_add(sum, &cost, (int64_t)planned->bay_count, (int64_t)planned->bay_count * 10);
}

static void configured(const struct config *config)
{
	struct car_park *old = park;

	(void)config;
	if (old) {
		signs_retire(planned);
		counters_retire(planned);
		zones_publish();
		usage_save_all(old);
	}

	park = planned;
	planned = NULL;
	zones_start(old);
	counts_start(old);
	counters_start(old);
	bays_start(old);
	signs_start(old);
	relays_start();
	zones_publish();
	stays_start();
	if (old)
		cables_review();
	free_car_park(old);
}

static void stop(void)
{
	signs_retire(NULL);
	counters_retire(NULL);
	counts_stop();
	zones_stop();
	overrides_stop();
	stays_stop();
	cables_stop();
}

static const struct key zone_keys[] = {
	{ KEY(zone_settings, parent, KEY_TEXT) },
	{ KEY(zone_settings, debounce, KEY_DURATION), .max = 10 * MS_PER_MINUTE },
	{ KEY(zone_settings, max_unknown, KEY_TEXT) },
	{ KEY(zone_settings, capacity, KEY_INTEGER), .min = 1, .max = MAX_CARS },
	{ KEY(zone_settings, initial, KEY_INTEGER), .max = MAX_CARS },
	{ KEY(zone_settings, max_stay, KEY_DURATION), .max = MAX_STAY_MS },
	{ KEY(zone_settings, max_unchanged, KEY_DURATION), .max = MAX_STAY_MS },
	{ KEY(zone_settings, floor_plan, KEY_PATH) },
	{}
};

static const struct key bays_keys[] = {
	{ KEY(bays_settings, bus, KEY_TEXT) },
	{ KEY(bays_settings, zone, KEY_TEXT) },
	{ KEY(bays_settings, addresses, KEY_LIST) },
	{ KEY(bays_settings, file, KEY_PATH) },
	{ KEY(bays_settings, radix, KEY_CHOICE),
	  .choices = (const char *const[]){ "marked", "hex", "decimal", NULL } },
	{ KEY(bays_settings, type, KEY_TEXT), .max = INI_MAX_NAME },
	{ KEY(bays_settings, max_stay, KEY_DURATION), .max = MAX_STAY_MS },
	{ KEY(bays_settings, own_light, KEY_CHOICE),
	  .choices = (const char *const[]){ "on-release", "after-outage", "on-open", NULL } },
	DURATION_KEY(bays_settings, refresh, "1min", MIN_PERIOD_MS, MS_PER_HOUR),
	{}
};

static const struct key sign_keys[] = {
	{ KEY(sign_settings, bus, KEY_TEXT), .required = true },
	{ KEY(sign_settings, address, KEY_TEXT), .required = true },
	{ KEY(sign_settings, zones, KEY_LIST), .required = true },
	{ KEY(sign_settings, digits, KEY_INTEGER), .required = true, .min = 1, .max = 4 },
	{ KEY(sign_settings, full_symbol, KEY_TEXT) },
	{ KEY(sign_settings, untrusted, KEY_CHOICE),
	  .choices = (const char *const[]){ "blank", "spaces", "full", "known", NULL } },
	{ KEY(sign_settings, types, KEY_LIST) },
	{ KEY(sign_settings, reserve, KEY_INTEGER), .max = MAX_CARS },
	{ KEY(sign_settings, closed_text, KEY_TEXT), .fallback = "CLOSED" },
	DURATION_KEY(sign_settings, refresh, "10s", MIN_PERIOD_MS, MS_PER_HOUR),
	{}
};

static const struct key counter_keys[] = {
	{ KEY(counter_settings, bus, KEY_TEXT), .required = true },
	{ KEY(counter_settings, address, KEY_TEXT), .required = true },
	{ KEY(counter_settings, enter, KEY_LIST) },
	{ KEY(counter_settings, leave, KEY_LIST) },
	{ KEY(counter_settings, relay, KEY_LIST) },
	DURATION_KEY(counter_settings, period, "1s", MIN_PERIOD_MS, MS_PER_MINUTE),
	DURATION_KEY(counter_settings, refresh, "10s", MIN_PERIOD_MS, MS_PER_HOUR),
	{}
};

#define USAGE_TABLE(name)								\
	"CREATE TABLE IF NOT EXISTS " name " (start_ms INTEGER NOT NULL, zone TEXT, "	\
	"capacity, trusted_ms, occupied_ms, free_ms, peak, arrivals, departures, stays, "	\
	"stay_ms, UNIQUE (start_ms, zone));"

#define USAGE_COLUMNS									\
	"zone, capacity, (trusted_ms + 500) / 1000 AS trusted_seconds, "		\
	"round(100.0 * occupied_ms / (occupied_ms + free_ms), 1) AS occupancy_percent, "	\
	"iif(trusted_ms OR peak, peak, NULL) AS peak_occupied, arrivals, departures, "	\
	"(stay_ms / stays + 500) / 1000 AS mean_stay_seconds"

static const char schema[] =
	USAGE_TABLE("zone_hours")
	USAGE_TABLE("zone_days")
	"CREATE TABLE IF NOT EXISTS held_bays (name TEXT PRIMARY KEY COLLATE NOCASE, "
	"bus TEXT COLLATE NOCASE, address, zone, previous, next) WITHOUT ROWID;"
	"CREATE TABLE IF NOT EXISTS bay_stays (name TEXT PRIMARY KEY COLLATE NOCASE, "
	"sensor, since_ms, exact) WITHOUT ROWID;"
	"CREATE TABLE IF NOT EXISTS stay_history (time_ms INTEGER NOT NULL, bay, zone, bay_type, "
	"arrived_ms, exact);"
	"CREATE INDEX IF NOT EXISTS stay_history_time ON stay_history (time_ms);"
	"CREATE TABLE IF NOT EXISTS zone_gates (zone TEXT COLLATE NOCASE, "
	"counter TEXT COLLATE NOCASE, bus TEXT COLLATE NOCASE, address, direction, stale);"
	"CREATE TABLE IF NOT EXISTS sign_overrides (sign TEXT UNIQUE COLLATE NOCASE, "
	"bus TEXT COLLATE NOCASE, address, kind, text TEXT NOT NULL, offset, until_ms);"
	"CREATE TABLE IF NOT EXISTS bays (name TEXT PRIMARY KEY COLLATE NOCASE, "
	"state INTEGER NOT NULL, sensor INTEGER NOT NULL, since_ms INTEGER NOT NULL) WITHOUT ROWID;"
	"CREATE TABLE IF NOT EXISTS holds (is_zone INTEGER, name TEXT COLLATE NOCASE, "
	"hold INTEGER NOT NULL, PRIMARY KEY (is_zone, name)) WITHOUT ROWID;"
	"CREATE TABLE IF NOT EXISTS forced_lights (bus TEXT COLLATE NOCASE, address INTEGER, "
	"PRIMARY KEY (bus, address)) WITHOUT ROWID;"
	"CREATE TABLE IF NOT EXISTS zone_counts (zone TEXT PRIMARY KEY COLLATE NOCASE, "
	"cars INTEGER NOT NULL, known INTEGER NOT NULL, miscounts INTEGER NOT NULL, "
	"counting INTEGER NOT NULL) WITHOUT ROWID;"
	"CREATE TABLE IF NOT EXISTS bay_history (time_ms INTEGER NOT NULL, bay TEXT, zone TEXT, "
	"state TEXT, sensor TEXT);"
	"CREATE INDEX IF NOT EXISTS bay_history_time ON bay_history (time_ms);"
	"CREATE TABLE IF NOT EXISTS zone_history (time_ms INTEGER NOT NULL, zone TEXT, "
	"capacity INTEGER, free INTEGER, occupied INTEGER, reserved INTEGER, closed INTEGER, "
	"unknown INTEGER, trusted INTEGER);"
	"CREATE INDEX IF NOT EXISTS zone_history_time ON zone_history (time_ms);"
	"CREATE TABLE IF NOT EXISTS count_history (time_ms INTEGER NOT NULL, zone TEXT, what TEXT, "
	"counter TEXT, reason TEXT, cars INTEGER);"
	"CREATE INDEX IF NOT EXISTS count_history_time ON count_history (time_ms)";

static const struct history histories[] = {
	{
		.name = "bays", .table = "bay_history", .time = "time_ms",
		.columns = "iso_time(time_ms) AS time, bay, zone, state, sensor",
	}, {
		.name = "occupancy", .table = "zone_history", .time = "time_ms",
		.columns = "iso_time(time_ms) AS time, zone, capacity, free, occupied, reserved, "
			   "closed, unknown, trusted",
	}, {
		.name = "miscounts", .table = "count_history", .time = "time_ms",
		.columns = "iso_time(time_ms) AS time, zone, what, counter, reason, cars",
	}, {
		.name = "stays", .table = "stay_history", .time = "time_ms",
		.columns = "iso_time(time_ms) AS time, bay, zone, bay_type, iso_time(arrived_ms) "
			   "AS arrived, (time_ms - arrived_ms + 500) / 1000 AS seconds, exact",
	}, {
		.name = "parking-hours", .table = "zone_hours", .time = "start_ms",
		.columns = "iso_time(start_ms) AS start, " USAGE_COLUMNS,
	}, {
		.name = "parking-days", .table = "zone_days", .time = "start_ms",
		.columns = "iso_time(start_ms) AS start, "
			   "date(start_ms / 1000, 'unixepoch', 'localtime') AS day, " USAGE_COLUMNS,
	},
	{}
};

static const struct metric zone_metrics[] = {
	{ "capacity", "zone_places", "Places, with those of the zones inside.", 0 },
	{ "free", "zone_free_places", "Places known to be free.", 0 },
	{ "occupied", "zone_occupied_places", "Places known to be occupied.", 0 },
	{ "reserved", "zone_reserved_places", "Reserved places.", 0 },
	{ "closed", "zone_closed_places", "Closed places.", 0 },
	{ "unknown", "zone_unknown_places", "Places whose state is not known.", 0 },
	{ "trusted", "zone_trusted", "Whether enough is known to show the free places.", 0 },
	{ "miscounts", "zone_miscounts", "Possible miscounts since the last correction.", 0 },
	{ "overstays", "zone_overstays", "Cars that have stayed longer than max_stay.", 0 },
	{}
};

static const struct metric type_metrics[] = {
	{ "capacity", "bay_type_places", "Places of a type in a zone.", 0 },
	{ "free", "bay_type_free_places", "Places known to be free.", 0 },
	{ "occupied", "bay_type_occupied_places", "Places known to be occupied.", 0 },
	{ "reserved", "bay_type_reserved_places", "Reserved places.", 0 },
	{ "closed", "bay_type_closed_places", "Closed places.", 0 },
	{ "unknown", "bay_type_unknown_places", "Places whose state is not known.", 0 },
	{ "trusted", "bay_type_trusted", "Whether enough is known to show the free places.", 0 },
	{}
};

static const struct metric sign_metrics[] = {
	{ "number", "sign_number", "The number on the sign.", 0 },
	{}
};

static const struct metric gate_metrics[] = {
	{ "forward", "passages_forward_total", "Forward passages.", 0 },
	{ "reverse", "passages_reverse_total", "Reverse passages.", 0 },
	{}
};

static const struct listing listings[] = {
	{
		.name = "zones", .fill = fill_zones, .keys = "zone", .tier = TIER_VALUE,
		.events = "parking.", .metrics = zone_metrics, .labels = "parent",
	}, {
		.name = "bay_types", .fill = fill_bay_types, .keys = "zone bay_type",
		.tier = TIER_VALUE, .changed_by = "parking.", .metrics = type_metrics,
	}, {
		.name = "cable_breaks", .fill = fill_cable_breaks, .keys = "bus after",
		.tier = TIER_LINK, .changed_by = "parking.cable",
	}, {
		.name = "lost_holds", .fill = fill_lost_holds, .keys = "kind name",
		.tier = TIER_VALUE, .is_long = true, .changed_by = "parking.hold",
	}, {
		.name = "signs", .fill = fill_signs, .keys = "sign", .tier = TIER_VALUE,
		.events = "parking.sign", .changed_by = "parking.", .metrics = sign_metrics,
	}, {
		.name = "counters", .fill = fill_counters, .keys = "counter", .tier = TIER_DEVICE,
		.events = "parking.counter", .metrics = gate_metrics,
	}, {
		.name = "bays", .fill = fill_bays, .keys = "bay", .tier = TIER_VALUE,
		.is_long = true, .events = "parking.bay", .event_has_item = true,
		/* A bay that is first heard after a start or a reload may have no event. */
		.follows = "zones unknown",
	},
	{}
};

const struct module parking_module = {
	.sections =
		(const struct section_kind[]){
			{ .name = "zone", .keys = zone_keys, .size = sizeof(struct zone_settings) },
			{ .name = "bays", .keys = bays_keys, .size = sizeof(struct bays_settings) },
			{ .name = "sign", .keys = sign_keys, .size = sizeof(struct sign_settings) },
			{ .name = "counter",
			  .keys = counter_keys,
			  .size = sizeof(struct counter_settings) },
			{} },
	.schema = schema,
	.methods = parking_methods,
	.listings = listings,
	.histories = histories,
	.check = check,
	.describe = describe,
	.estimate = estimate,
	.configured = configured,
	.stop = stop,
};
