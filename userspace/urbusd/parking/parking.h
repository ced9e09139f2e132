/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A car park. Checking a configuration builds a whole new one, which takes the live
 * state over from the old if the configuration is accepted.
 */
#ifndef URBUSD_PARKING_H
#define URBUSD_PARKING_H

#include "bus/bus.h"
#include "core/turn.h"
#include "devices/cpxb_text.h"
#include "protocol/cpxb_functions.h"

#define NAME_SIZE	(CONFIG_MAX_NAME + 1)
#define MAX_CARS	1000000
#define GROUPS		4
#define RELAYS		8
/* Between the words of a value. */
#define BLANKS		", \t"
/* Of a command that is safe to repeat. */
#define RETRIES		2
/* A cookie holds a request's function, and above that a value of the sender's. */
#define COOKIE_SHIFT	8

/* The store holds these numbers. */
enum bay_state { BAY_FREE, BAY_OCCUPIED, BAY_RESERVED, BAY_CLOSED, BAY_UNKNOWN, BAY_STATES };
#define NO_HOLD		BAY_FREE

enum untrusted_display { DISPLAY_BLANK, DISPLAY_SPACES, DISPLAY_FULL };
enum radix { RADIX_MARKED, RADIX_HEX, RADIX_DECIMAL };
enum direction { FORWARD, REVERSE, DIRECTIONS };

struct zone_settings {
	const char *parent, *max_unknown;
	int64_t debounce, capacity, initial;
};

struct bays_settings {
	const char *bus, *zone, *file;
	struct text_list addresses;
	int radix;
	int64_t refresh;
};

struct sign_settings {
	const char *bus, *address, *full_symbol;
	struct text_list zones;
	int64_t digits, refresh;
	int untrusted;
};

struct counter_settings {
	const char *bus, *address;
	struct text_list enter, leave, relay;
	int64_t period, refresh;
};

/* Something that follows a zone's free count. */
struct watcher {
	SLIST_ENTRY(watcher) entry;
	void (*changed)(void *owner);
	void *owner;
};

/* The cars in a zone that has no bay sensors. */
struct count {
	/* Below zero for a while, if an exit is read before its entry. */
	int64_t cars;
	bool is_known;
	int64_t miscounts;
	int64_t negative_since;
};

struct zone {
	const char *name;
	const struct section *section;
	struct zone *parent;
	int64_t debounce_ms, max_unknown;
	bool max_is_percent;
	SLIST_HEAD(, watcher) watchers;

	/* With the zones inside it. @awaited are the bays and counts not yet heard from. */
	int64_t capacity, tally[BAY_STATES], awaited;
	bool is_changed;
	SLIST_ENTRY(zone) in_changed;
	json_t *announced;

	/* Only if it is counted at its gates. */
	bool is_counted;
	bool has_entry, has_exit;
	int64_t longest_period_ms;
	struct count count;
	enum bay_state hold;
	const struct counter *awaited_counter, *failed_counter;
};

struct bay {
	char name[NAME_SIZE];
	const struct section *section;
	char *origin;
	int line;
	struct zone *zone;
	const struct section *bus;
	struct row *row;
	unsigned int address;
	SLIST_ENTRY(bay) in_unlit;
	bool is_queued;

	struct bay_live {
		/* Free, occupied or unknown, after the debounce. */
		enum bay_state sensor;
		enum bay_state hold;
		bool is_heard;
		uv_timer_t *debounce;
		enum bay_state announced, announced_sensor;
		/* Zero if it has never been announced. */
		int64_t since_ms;
		/* Its light has been forced once, and no request gives it back to the sensor. */
		bool is_driven;
		/* The function that it last acknowledged, or 0. */
		uint8_t light;
	} live;
};

/* The bays of one bus, in the order of their addresses. */
struct row {
	const char *bus;
	struct bay *bays;
	size_t count;
	SLIST_HEAD(, bay) unlit;
	bool holds_changed;

	struct row_live {
		struct bus_port *sensors, *lights;
		uv_timer_t *retry;
		bool is_lighting;
	} live;
};

struct sign {
	const char *name;
	const struct sign_settings *settings;
	unsigned int address;
	struct zone **zones;
	size_t zone_count;
	bool is_retired, is_styled;

	struct sign_live {
		struct bus_port *port;
		int wanted, polled, shown;
		enum { SYMBOL_UNASKED, SYMBOL_LACKING, SYMBOL_ON, SYMBOL_OFF } symbol;
		bool is_heard, is_silent, is_busy;
		json_t *announced;
	} live;
};

struct counter {
	const char *name;
	const struct counter_settings *settings;
	unsigned int address;
	struct gate {
		struct zone *into, *out_of;
	} gates[DIRECTIONS][GROUPS];
	struct zone *relay_zones[RELAYS];
	bool is_retired;

	struct counter_live {
		struct bus_port *port;
		uv_timer_t *timer;
		enum { COUNTER_AWAITED, COUNTER_READ, COUNTER_FAILED } health;
		bool is_answering, is_asking;
		/* Readings lost in a row. */
		unsigned int losses[DIRECTIONS];
		int wanted_relays, relays;
		int64_t passages[DIRECTIONS];
		json_t *announced;
	} live;
};

struct car_park {
	/* Both in the order of their names. */
	struct zone *zones;
	struct bay **bays_by_name;
	struct bay *bays;
	struct row *rows;
	struct sign *signs;
	struct counter *counters;
	size_t zone_count, bay_count, row_count, sign_count, counter_count;
	bool is_stopped;
};

/* The one in force. */
extern struct car_park *park;

/* plan.c, plan_bays.c, plan_devices.c: these report faults through config_error(). */
struct car_park *plan_car_park(struct config *config);
void free_car_park(struct car_park *plan);
struct zone *find_zone(const struct car_park *plan, const char *name);
struct zone *need_zone(const struct car_park *plan, struct config *config, int line,
		       const char *name);
bool zone_is_within(const struct zone *zone, const struct zone *outer);
void plan_bays(struct car_park *plan, struct config *config);
struct bay *find_bay(const struct car_park *plan, const char *name);
void plan_devices(struct car_park *plan, struct config *config);

/* bay_file.c. A cell that is empty, or has no column, is "". */
struct bay_entry {
	const char *name, *zone, *bus;
	unsigned int address;
	int line;
	const char *origin;
};

/* Calls @add for each row, until that returns false. */
void read_bay_file(const struct section *section,
		   bool (*add)(const struct section *section, const struct bay_entry *entry));

/* support.c */
/* @value is the function's one value, or NULL. The cookie is the function and @tag. */
struct urbus_request cpxb_request(unsigned int code, unsigned int address, const char *value,
				  uint32_t tag);
/* Bit 0 of @closed is relay 1. It is also the tag. */
struct urbus_request relay_request(unsigned int address, unsigned int closed);
/* The first value of a good reply, or -1. */
int reply_value(const struct urbus_record *record);
/* One-shot timers that exist only while they run, so that a new owner can take them over. */
void alarm_set(uv_timer_t **alarm, uv_timer_cb ring, void *owner, uint64_t ms);
void alarm_clear(uv_timer_t **alarm);
void alarm_hand_over(uv_timer_t *alarm, void *owner);
/* Takes over @state, and makes it an event unless it equals @last. Returns whether it did. */
bool announce(const char *type, json_t **last, json_t *state);
json_t *json_count(bool is_known, int64_t number);

/* zone.c */
extern const char *const bay_state_names[BAY_STATES];
/* Adds to a zone's tally and to those around it. */
void zone_add(struct zone *zone, enum bay_state state, int64_t places, int64_t awaited);
void zone_watch(struct zone *zone, void (*changed)(void *owner), void *owner);
bool zone_is_trusted(const struct zone *zone);
json_t *zone_json(const struct zone *zone);
void zones_start(struct car_park *old);
/* Tells the watchers and the journal of the changes so far. It runs by itself in each turn. */
void zones_publish(void);
void zones_stop(void);
void fill_zones(json_t *items);

/* bay.c */
void bays_start(struct car_park *old);
struct bay *row_find(const struct row *row, unsigned int address);
void bay_set_hold(struct bay *bay, enum bay_state hold);
void fill_bays(json_t *items);

/* light.c */
extern const struct bus_port_ops light_ops;
void light_update(struct bay *bay);
/* Call after the holds have been set. */
void lights_update(struct row *row);

/* sign.c, counter.c. Retiring ends the devices that @next, which may be NULL, does not have. */
void signs_retire(const struct car_park *next);
void signs_start(struct car_park *old);
void fill_signs(json_t *items);
void counters_retire(const struct car_park *next);
void counters_start(struct car_park *old);
/* Call when the zones have their totals. */
void relays_start(void);
void fill_counters(json_t *items);

/* count.c */
void counts_start(struct car_park *old);
void counts_stop(void);
/* Whether the store says that counting is under way, so that a crash would be noticed. */
bool counts_are_guarded(void);
void count_add(struct zone *zone, int cars);
void count_correct(struct zone *zone, int64_t cars);
void count_doubt(struct zone *zone, const char *counter, const char *reason);
void count_retally(struct zone *zone);

/* methods.c */
extern const struct method parking_methods[];
void holds_load(void);

#endif /* URBUSD_PARKING_H */
