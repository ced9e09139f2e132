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

#define NAME_SIZE	(INI_MAX_NAME + 1)
#define MAX_CARS	1000000
#define MAX_TYPES	64
#define GROUPS		4
/* Each group's gate has a side into a zone, and one out of a zone. */
#define GATE_SIDES	(2 * GROUPS)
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

/* The type of a place that is given none. */
#define STANDARD_TYPE	0

/* The store holds these too. */
enum override_kind { NO_OVERRIDE, OVERRIDE_CLOSED, OVERRIDE_FULL, OVERRIDE_TEXT, OVERRIDE_OFFSET };

enum untrusted_display { DISPLAY_BLANK, DISPLAY_SPACES, DISPLAY_FULL, DISPLAY_KNOWN };
enum own_light { OWN_ON_RELEASE, OWN_AFTER_OUTAGE, OWN_ON_OPEN };
enum alert { NO_ALERT, ALERT_OVERSTAY, ALERT_STUCK };
enum radix { RADIX_MARKED, RADIX_HEX, RADIX_DECIMAL };
enum direction { FORWARD, REVERSE, DIRECTIONS };

struct zone_settings {
	const char *parent, *max_unknown, *floor_plan;
	int64_t debounce, capacity, initial, max_stay, max_unchanged;
};

struct bays_settings {
	const char *bus, *zone, *file, *type;
	struct text_list addresses;
	int radix, own_light;
	int64_t refresh, max_stay;
};

struct sign_settings {
	const char *bus, *address, *full_symbol, *closed_text;
	struct text_list zones, types;
	int64_t digits, refresh, reserve;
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

/* The places of one type in a zone, with those of the zones inside it. */
struct places {
	int64_t capacity, tally[BAY_STATES];
};

/* What has yet to be added to a zone's statistics. */
struct usage {
	/* The zone has been as below since then, by the loop's clock and by the time of day. */
	int64_t since_loop_ms, since_ms;
	bool is_trusted;
	int64_t occupied, vacant;
	int64_t arrivals, departures, timed_stays, stay_ms;
};

struct zone {
	const char *name;
	const struct section *section;
	struct zone *parent;
	int64_t debounce_ms, max_unknown, max_stay_ms, max_unchanged_ms;
	bool max_is_percent;
	SLIST_HEAD(, watcher) watchers;

	/* With the zones inside it. @awaited are the bays and counts not yet heard from. */
	int64_t capacity, tally[BAY_STATES], awaited, overstays;
	struct places *by_type;
	bool limits_stays;
	struct usage usage;
	bool is_changed;
	SLIST_ENTRY(zone) in_changed;
	json_t *announced;

	/* Only if it is counted at its gates. */
	bool is_counted;
	bool has_entry, has_exit;
	/* Its count has just been taken from the key "initial". */
	bool is_initial;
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
	unsigned int type;
	/* Its name is from a file, and not made from its address. */
	bool is_named;
	bool is_on_plan;
	double x, y;
	int64_t max_stay_ms;
	/* Its place in the configuration, and its neighbours there on the same bus. */
	size_t order;
	struct bay *previous, *next;
	SLIST_ENTRY(bay) in_unlit;
	bool is_queued;

	struct bay_live {
		/* Free, occupied or unknown, after the debounce. */
		enum bay_state sensor;
		enum bay_state hold;
		bool is_heard;
		/* Why the sensor is unknown. */
		enum urbus_status failure;
		uv_timer_t *debounce;
		enum bay_state announced, announced_sensor;
		/* Zero if it has never been announced. */
		int64_t since_ms;
		/* Its light has been forced once, and no request gives it back to the sensor. */
		bool is_driven;
		/* The function that it last acknowledged, or 0. */
		uint8_t light;
		/* When its sensor became unknown, and whether the bus was up then. */
		int64_t blind_since_ms;
		bool fell_silent;
		/* What the sensor last knew, and since when. If not exact, since then at least. */
		enum bay_state seen;
		int64_t seen_since_ms;
		bool is_exact;
		enum alert alert;
	} live;
};

/* The bays of one bus, in the order of their addresses. */
struct row {
	const char *bus;
	struct bay *bays;
	size_t count;
	struct bay *first_listed;
	SLIST_HEAD(, bay) unlit;
	bool holds_changed;

	struct row_live {
		struct bus_port *sensors, *lights;
		uv_timer_t *retry;
		bool is_lighting;
	} live;
};

/* Beside a sign's numbers, which run from 0. */
enum { SPACES = -1, NO_NUMBER = -2 };

/* A setting of a sign that is on or off. */
enum sign_switch { SWITCH_UNASKED, SWITCH_LACKING, SWITCH_OFF, SWITCH_ON };

struct override {
	enum override_kind kind;
	char text[CPXB_TEXT_LENGTH + 1];
	int64_t offset;
	/* Zero for until it is cleared. */
	int64_t until_ms;
};

/* How a sign is to be set. */
struct sign_content {
	int number;
	bool lights_symbol;
	/* NULL to show the number. */
	const char *text, *colour;
	bool is_untrusted;
};

struct sign {
	const char *name;
	const struct sign_settings *settings;
	unsigned int address;
	struct zone **zones;
	size_t zone_count;
	/* A bit for each type that it counts, or 0 for all. */
	uint64_t types;
	bool is_retired, is_styled;

	struct sign_live {
		struct bus_port *port;
		uv_timer_t *retry;
		struct override override;
		/* What it says of itself. @model is NULL if that is not known, @layout 0. */
		unsigned int identity_asks, firmware;
		const struct urbus_cpxb_model *model;
		/* It has taken a number, but would not tell its model. */
		bool is_nameless;
		bool is_layout_asked;
		uint8_t layout;
		/* What it has acknowledged. */
		int shown;
		enum sign_switch symbol, text;
		bool has_text;
		struct urbus_frame text_frame;
		/* What its poll list has: a number, and a function that reads. */
		int polled_number, polled_reader;
		/* Commands with its number that failed in a row. */
		unsigned int misses;
		/* The function of the command that is under way, or 0. */
		uint8_t pending;
		bool is_heard, is_silent;
		/* How its latest failed exchange ended. */
		enum urbus_status failure;
		json_t *announced;
	} live;
};

struct counter {
	const char *name;
	const struct counter_settings *settings;
	unsigned int address;
	struct gate {
		struct zone *into, *out_of;
		/* For each of those: the next reading has passages from before its count began. */
		bool is_stale[2];
	} gates[DIRECTIONS][GROUPS];
	struct zone *relay_zones[RELAYS];
	bool is_retired;

	struct counter_live {
		struct bus_port *port;
		uv_timer_t *timer;
		enum { COUNTER_AWAITED, COUNTER_READ, COUNTER_FAILED } health;
		bool is_answering, is_asking, is_checking;
		/* How its latest failed exchange ended. */
		enum urbus_status failure;
		/* The function that reads a setting which is wrong, or 0. */
		uint8_t wrong_setting;
		/* By the loop's clock; 0 for at once. */
		int64_t check_due_ms;
		unsigned int failed_checks;
		/* It has been read with its settings right. */
		bool has_counted;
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
	char types[MAX_TYPES][NAME_SIZE];
	unsigned int type_count;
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
/* Call when the zones have their capacities. */
void plan_sign_types(const struct car_park *plan, struct config *config);
/* Its place in @plan's types, or their count if it is not among them. */
unsigned int find_type(const struct car_park *plan, const char *name);

/* bay_file.c. A cell that is empty, or has no column, is "". */
struct bay_entry {
	const char *name, *zone, *bus, *type;
	bool is_on_plan;
	double x, y;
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
/* Returns false if no sign takes @text. */
bool text_request(unsigned int address, const char *text, const char *colour,
		  struct urbus_request *request);
/* The first value of a good reply, or -1. */
int reply_value(const struct urbus_record *record);
/* The problem of a device whose latest failure was @status. */
const char *failure_problem(enum urbus_status status, const char *if_silent);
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
void zone_add(struct zone *zone, unsigned int type, enum bay_state state, int64_t places,
	      int64_t awaited);
void zone_add_overstays(struct zone *zone, int64_t bays);
void zone_watch(struct zone *zone, void (*changed)(void *owner), void *owner);
bool zone_is_trusted(const struct zone *zone);
/* Of the types that have a bit in @types, or with 0 of all. */
struct places zone_places(const struct zone *zone, uint64_t types);
bool places_are_trusted(const struct zone *zone, const struct places *places);
json_t *zone_json(const struct zone *zone);
void zones_start(struct car_park *old);
/* Tells the watchers and the journal of the changes so far. It runs by itself in each turn. */
void zones_publish(void);
void zones_stop(void);
void fill_zones(json_t *items);
void fill_bay_types(json_t *items);

/* bay.c */
void bays_start(struct car_park *old);
struct row *find_row(const struct car_park *some, const char *bus);
struct bay *row_find(const struct row *row, unsigned int address);
void bay_set_hold(struct bay *bay, enum bay_state hold);
json_t *bay_json(const struct bay *bay);
/* For a change that leaves its state as it is. */
void bay_tell(const struct bay *bay);
void fill_bays(json_t *items);

/* stay.c */
void stay_load(struct bay *bay, bool is_first_start);
void stay_save(const struct bay *bay);
/* Call before the bay takes @sensor as its own. */
void stay_note(struct bay *bay, enum bay_state sensor);
/* Returns whether its alert has changed. */
bool stay_judge(struct bay *bay);
void stays_start(void);
void stays_stop(void);

/* usage.c. @stay_ms is negative if the car's stay is not known. */
void usage_arrive(struct zone *zone, const struct zone *from, int cars);
void usage_leave(struct zone *zone, const struct zone *to, int cars, int64_t stay_ms);
/* Stores what has happened, and notes how the zone is now. */
void usage_save(struct zone *zone);
void usage_save_all(const struct car_park *some);
int64_t ms_to_next_hour(void);

/* cable.c */
void cables_review(void);
void cables_stop(void);
void fill_cable_breaks(json_t *items);

/* light.c */
extern const struct bus_port_ops light_ops;
void light_update(struct bay *bay);
/* Stops driving it, unless it is held. */
void light_release(struct bay *bay);
/* Call after the holds have been set. */
void lights_update(struct row *row);

/* sign.c, counter.c. Retiring ends the devices that @next, which may be NULL, does not have. */
void signs_retire(const struct car_park *next);
void signs_start(struct car_park *old);
void sign_update(struct sign *sign);
void fill_signs(json_t *items);
void counters_retire(const struct car_park *next);
void counters_start(struct car_park *old);
/* Call when the zones have their totals. */
void relays_start(void);
void fill_counters(json_t *items);

/* content.c */
bool sign_is_awaited(const struct sign *sign);
/* Whether its model has the function. False for a model that is not known. */
bool sign_has(const struct sign *sign, unsigned int code);
bool sign_has_switch(enum sign_switch state);
/* Both as far as is known. */
int sign_digits(const struct sign *sign);
size_t sign_text_room(const struct sign *sign);
struct sign_content wanted_content(const struct sign *sign);

/* override.c */
extern const char *const override_names[];
void overrides_load(void);
void overrides_stop(void);
void override_sign(struct call *call, json_t *params);

/* gate.c */
/* The counted zone of @old that has only changed its name to become @zone, or NULL. */
struct zone *renamed_zone(const struct car_park *old, const struct zone *zone);
/* Call after the counts are loaded. */
void gates_load(void);
void gates_save(void);
/* Side 0 to GATE_SIDES - 1 of the gates of one direction; it may be NULL. */
struct zone *zone_at(const struct counter *counter, int direction, int side);
struct counter *same_counter(const struct car_park *other, const struct counter *counter);

/* count.c */
void counts_start(struct car_park *old);
void counts_stop(void);
void counts_save(void);
/* Whether the store says that counting is under way, so that a crash would be noticed. */
bool counts_are_guarded(void);
void count_add(struct zone *zone, int cars);
void count_correct(struct zone *zone, int64_t cars);
void count_doubt(struct zone *zone, const char *counter, const char *reason);
/* Until it is corrected. */
void count_lose(struct zone *zone, const char *counter, const char *reason);
void count_retally(struct zone *zone);

/* methods.c */
extern const struct method parking_methods[];

/* hold.c. A hold is written first, and takes effect when it is read back. */
void hold_write(bool is_zone, const char *name, enum bay_state hold);
void hold_bay(const struct bay *bay, enum bay_state hold);
bool hold_is_lost(bool is_zone, const char *name);
/* Returns how many there were. */
size_t holds_forget_lost(void);
void holds_follow_renames(const struct car_park *old);
void holds_load_when_stored(void);
void fill_lost_holds(json_t *items);
void holds_load(void);

#endif /* URBUSD_PARKING_H */
