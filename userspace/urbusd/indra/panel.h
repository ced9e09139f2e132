/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Indra panels. A command changes only what is wanted of a panel, which is a list
 * of items; delivery then sends whatever the panel still lacks, one step at a time.
 */
#ifndef URBUSD_INDRA_PANEL_H
#define URBUSD_INDRA_PANEL_H

#include <urbus/indra.h>

#include "config/listen_keys.h"
#include "core/turn.h"
#include "module.h"
#include "store/store.h"

#define PANEL_CODES	256
#define MAX_ITINERARIES	200
#define UNKNOWN		(-1)
#define MAX_MINUTES	(366LL * 24 * 60)
/* The expiry of an estimate that lasts until it is cleared. */
#define UNTIL_CLEARED	INT64_MAX

struct indra_settings {
	struct listen_settings listener;
	int charset;
	int time_zone;
	bool signed_temperature;
	int64_t year_base;
	int64_t reply_timeout;
	int64_t retries;
	int64_t retry_interval;
	int64_t reset_delay;
	int64_t heartbeat;
	int64_t clock_period;
	int64_t estimate_ttl;
	int64_t incident_hold;
	int64_t max_reports;
	bool hold_mode;
	bool countdown_events;
};

/* The panels of a section. */
struct group {
	uv_timer_t clock_watch;
	TAILQ_ENTRY(group) entry;
	char name[INI_MAX_NAME + 1];
	/* A copy, whose allowlist is not to be used. */
	struct indra_settings settings;
	int64_t clock_offset;
	struct panel *panels[PANEL_CODES];
};

/* In the order of delivery, apart from what is urgent. */
enum item_kind {
	ITEM_KNOWN,		/* keeps the panel listed */
	ITEM_INCIDENT,		/* its key is the incident's number */
	ITEM_RESET,		/* its key is the target */
	ITEM_CLOCK,		/* never stored */
	ITEM_TABLE,		/* the panel's table of itineraries is ours to erase */
	ITEM_ITINERARY,		/* its key is the itinerary's code */
	ITEM_PARAMETER,		/* its key is the parameter's number */
	ITEM_STANDBY,
	ITEM_PREDEFINED,	/* its key is the index; 0 erases the table */
	ITEM_MODE,
	ITEM_MESSAGE,
	ITEM_CODE,
	ITEM_KINDS,
	ITEM_EVERY = ITEM_KINDS,	/* for a call that waits for all of them */
};

enum step {
	STEP_WRITE	= 1,
	STEP_REMOVE	= 2,
	STEP_INCIDENT	= 4,
	STEP_ESTIMATE	= 8,
	STEP_RECALL	= 16,	/* back to the free message that the panel has */
	/* These two follow from an itinerary's state, and are never in its steps. */
	STEP_HIDE	= 32,
	STEP_SHOW	= 64,
};

struct itinerary {
	/* By the user. */
	bool hidden;
	/* UTF-8, or NULL for none. */
	char *incident;
	/* When that ends, or 0 for never. */
	int64_t incident_until_ms;

	/* The rest is stored only if it lasts until cleared. Whether it is shown, or UNKNOWN. */
	int8_t shown;
	/* The panel has acknowledged it since its table was erased. */
	bool listed;
	uint16_t format, estimate;
	/* By the loop's clock. There is no estimate while @expires is 0. */
	int64_t given, expires;
};

/* One thing that is wanted of a panel, or known of it. Its kind picks the union's member. */
struct item {
	TAILQ_ENTRY(item) entry;
	enum item_kind kind;
	int key;
	/* UTF-8, or NULL for none. */
	char *text;
	union {
		struct { bool has_moved, never_seen; int former_code; } known;
		struct { int64_t reported_ms; } incident;
		struct itinerary itinerary;
		/* What the panel's flash holds may be UNKNOWN. */
		struct { int wanted, in_flash; } parameter;
		struct { bool visible, erased; } predefined;
		struct { int wanted; bool permanent; } mode;
		/* It has no end if @until_ms is 0. */
		struct { bool in_force; int64_t until_ms; } message;
		/* If it @replaces, it takes over all that is kept for the code. */
		struct { int wanted; bool was_sent, replaces; } code;
	};

	/* The rest is not stored. */
	uint8_t steps;
	/* The steps whose latest attempt was not answered in time, and how often that was so. */
	uint8_t missed, misses;
	/* Those steps rest until the panel's retry_at. */
	bool failed;
	/* It lasts only until it is done: an itinerary's removal, or a mode that nobody ordered. */
	bool removed;
	/* The panel has acknowledged the free message's text, or the itinerary's incident. */
	bool held;
};

/* The one command that awaits its answer. Its item may have gone meanwhile. */
struct command {
	enum { COMMAND_NONE, COMMAND_SENT } state;
	enum item_kind kind;
	int key;
	/* The mode, the operation on an itinerary, a parameter's value or the new code. */
	int value;
	uint8_t step;
	unsigned int attempts;
	int64_t sent_at, deadline;
	/* From then on, it gives way to an urgent step. 0 once that time has come. */
	int64_t yields_at;
	uint8_t length, frame[URBUS_INDRA_MAX_FRAME];
	uint16_t type;
};

/* A link's data. It outlives its panel and group, until the link has closed. */
struct session {
	struct panel *panel;
	/* Of its section, for traces. */
	char group_name[INI_MAX_NAME + 1];
	struct urbus_indra_framer framer;
	bool refusal_is_logged;
};

/* Times named _at are by the loop's clock, and those named _ms since 1970. */
struct panel {
	uv_timer_t timer;
	struct commit_waiter commit;
	struct group *group;
	int code;
	struct link *link;
	/* In the order of their kinds, and then of their keys. */
	TAILQ_HEAD(item_list, item) items;
	LIST_HEAD(, waiter) waiters;
	struct command command;
	int64_t clock_at, retry_at, restore_at, save_at, reports_at;
	/* When estimates stop waiting for more lines, a mode may be restored, a message renewed. */
	int64_t batch_at, mode_at, renew_at;
	/* On this link: the clock's round trip, or 0; whether another command was last answered. */
	int64_t round_trip;
	int takes_commands;
	/* It has reported @mode since it last acknowledged a message. */
	bool mode_is_fresh;
	/* The last that it reported apart from the free message, or UNKNOWN. */
	int usual_mode;
	/* Open links that a new one has replaced, one soon after the other. */
	unsigned int takeovers;
	int64_t takeovers_end_at;
	struct address rivals[2];
	unsigned int reports;
	uint64_t dropped_reports;
	int mode, temperature, humidity;
	int64_t heard_ms, climate_ms;
	uint64_t display_hash;
};

/* module.c */
extern TAILQ_HEAD(group_list, group) groups;
struct tm panel_time(const struct group *group, int64_t ms);
void group_clock(const struct group *group, struct urbus_indra_message *message);

/* state.c */
extern const char *const item_kind_names[ITEM_KINDS];
void group_load(struct group *group);
/* Makes the panel if it is new. */
struct panel *panel_get(struct group *group, int code);
/* Ends its link and calls. What is stored of it stays, unless @forget. */
void panel_free(struct panel *panel, bool forget, const char *reason);
void panel_move(struct panel *panel, int code);
void panel_save_all(struct panel *panel);
/* Takes over @fields. */
void panel_event(const struct panel *panel, const char *type, json_t *fields);
/* These two walk the items of one kind. */
struct item *item_first(const struct panel *panel, enum item_kind kind);
struct item *item_next(const struct item *item);
struct item *item_find(const struct panel *panel, enum item_kind kind, int key);
/* Makes the item if it is new. */
struct item *item_get(struct panel *panel, enum item_kind kind, int key);
void item_set_text(char **place, const char *text);
void item_save(struct panel *panel, const struct item *item);
/* Stores it, and has @steps delivered. */
void item_changed(struct panel *panel, struct item *item, unsigned int steps);
void item_delete(struct panel *panel, struct item *item);
void items_delete(struct panel *panel, enum item_kind kind);

/* item_row.c */
struct item_row {
	int value, extra;
	int64_t time_ms;
	const char *incident;
};

struct item_row item_to_row(const struct item *item);
void item_from_row(struct item *item, const struct item_row *row);

/* steps.c */
bool itinerary_is_visible(const struct item *item);
unsigned int seconds_left(const struct item *item);
/* The free message, if it is in force. */
struct item *message_in_force(const struct panel *panel);
bool item_is_pending(const struct panel *panel, const struct item *item);
/* Takes the panel to have lost all but its flash. */
void panel_restore(struct panel *panel);
void send_estimates(struct panel *panel);
/* For when nobody will be there to see them expire. */
void withdraw_estimates(struct panel *panel);
void rewrite_after_erasure(struct panel *panel, enum item_kind kind);
/* Fills in the panel's command but for its attempts and times. False if nothing is to be sent. */
bool prepare_step(struct panel *panel, struct item *item, unsigned int step);

/* priority.c */
enum rank {
	RANK_FIRST,		/* a reset, and the clock */
	RANK_MESSAGE,		/* a free message, or its end */
	RANK_ERASE,		/* the table, which may hold stale estimates */
	RANK_HIDE,
	RANK_ARRIVAL,		/* what a fresh estimate needs in order to be seen */
	RANK_URGENT_AGAIN,	/* a message, hiding or showing, after a miss */
	RANK_LINE,
	RANK_USUAL,
	RANK_AGAIN,		/* any other, after a miss */
	RANK_NONE,
};

struct choice {
	struct item *item;
	unsigned int step;
	enum rank rank;
};

/* The step to take next, among those of rank @best or later. Its item is NULL if there is none. */
struct choice choose_step(const struct panel *panel, enum rank best);
/* The panel has let all its attempts pass, and still lacks it. */
bool item_is_refused(const struct panel *panel, const struct item *item);

/* mode.c */
/* The mode that an operator has ordered, if any. */
struct item *ordered_mode(const struct panel *panel);
/* The mode that it should be in, if it has reported another; else UNKNOWN. */
int mode_to_restore(const struct panel *panel);
/* Ends or renews a message as its time comes, and restores the mode. */
void keep_mode(struct panel *panel);

/* delivery.c */
void panel_wake(struct panel *panel);
void panel_send(struct panel *panel, const struct urbus_indra_message *message);
void panel_set_clock(struct panel *panel);
void command_answered(struct panel *panel);
void delivery_ended(struct panel *panel);

/* waiters.c */
json_t *panel_answer(const struct panel *panel, const char *state);
/* Answers when the change is stored, and the panel has taken it or is offline. */
void answer_when_delivered(struct call *call, struct panel *panel, enum item_kind kind, int key);
/* Likewise, and tells what became of @text. */
void answer_about_text(struct call *call, struct panel *panel, const struct item *item,
		       const char *text);
void waiters_review(struct panel *panel);
void waiters_fail(struct panel *panel, enum item_kind kind, int key, const char *why);

/* session.c */
extern const struct link_ops panel_link_ops;
void panel_disconnect(struct panel *panel, const char *reason);
void panel_supervise(struct panel *panel);
bool panel_is_duplicated(const struct panel *panel);

/* status.c */
extern const char *const parameter_names[], *const format_names[];
const char *incident_name(int incident);
void announce_display(struct panel *panel);
json_t *panel_summary(const struct panel *panel);
json_t *panel_details(const struct panel *panel);
void list_group(const struct group *group, json_t *items);

/* arguments.c. These return false or NULL after failing the call. */
struct target {
	struct group *group;
	int code;
};

struct group *find_group(struct call *call, const char *name);
/* Takes "group" and "panel" out of @params. */
bool take_target(struct call *call, json_t *params, struct target *target);
/* For a method with no other parameters. */
struct panel *take_panel(struct call *call, json_t *params, bool may_be_new);
bool check_text(struct call *call, const struct group *group, unsigned int type, const char *text);

/* Adds "sent" if the panel gets another text than this, and "warning" if that changes words. */
void describe_text(const struct group *group, const char *text, json_t *answer);

/* methods.c, messages.c and itineraries.c */
extern const struct method panel_methods[];
void set_message(struct call *call, json_t *params);
void end_message(struct call *call, json_t *params);
/* These two only change what is wanted. */
struct item *start_message(struct panel *panel, int64_t minutes, unsigned int step);
struct item *enter_mode(struct panel *panel, int mode, bool permanent);
/* Ends the incidents whose time is up. */
void end_timed_incidents(struct panel *panel);
void set_itinerary(struct call *call, json_t *params);
void remove_itinerary(struct call *call, json_t *params);
void clear_itineraries(struct call *call, json_t *params);
void set_estimates(struct call *call, json_t *params);

#endif /* URBUSD_INDRA_PANEL_H */
