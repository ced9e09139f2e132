/* SPDX-License-Identifier: GPL-2.0-only */
/* Eco-SICDV units. A group is a section; a peer is a connection, and a unit outlives its peers. */
#ifndef URBUSD_ECO_H
#define URBUSD_ECO_H

#include <urbus/eco.h>

#include "config/listen_keys.h"
#include "core/turn.h"
#include "module.h"
#include "store/store.h"

#define SECONDS_PER_DAY	86400
#define UNITS_PER_PAGE	256
/* How often a message is sent before its silence is believed. */
#define ECO_ATTEMPTS	3
/* How long commit_interval may hold a report back: a unit repeats it after 6 s. */
#define ECO_COMMIT_WAIT_MS	5000
#define ECO_NEVER	INT64_MAX
#define MS_PER_CS	10
#define TEST_STEP_MS	100

enum eco_crc { ECO_CRC_AUTO, ECO_CRC_ZEROS, ECO_CRC_ONES };

/* The keys of a section. A group's copy must not be followed through its pointers. */
struct eco_settings {
	struct listen_settings listening;
	struct text_list dial, poll;
	int64_t redial_min, redial_max;
	int64_t poll_period, poll_linger, poll_turn, poll_at_once;
	struct address maintenance;
	struct allowlist maintenance_allow;
	int crc, time_zone;
	const char *epoch;
	int64_t probe_interval, keepalive, reply_timeout, copy_window;
	int64_t wake_timeout, attentive_time;
	int64_t clock_period, health_period;
	double low_battery;
	const char *detectors;
	int64_t clock_tolerance, max_report_age, report_timeout, conflict_hold;
	int64_t no_hits, locked_on, no_change, chatter, occupancy_margin;
};

struct eco_group {
	uv_timer_t watch;
	TAILQ_ENTRY(eco_group) entry;
	char name[INI_MAX_NAME + 1];
	struct eco_settings settings;
	int64_t epoch_s;
	struct eco_unit **pages[(UINT16_MAX + 1) / UNITS_PER_PAGE];
	LIST_HEAD(, eco_peer) peers;
	TAILQ_HEAD(, eco_dialer) dialers;
	/* The polled addresses whose turn is due, and the number having theirs. */
	STAILQ_HEAD(, eco_dialer) waiting;
	unsigned int polling;
	LIST_HEAD(, maintenance_client) maintenance_clients;
	uint64_t reports, copies, set_aside, noise_bytes, unknown_frames, vehicles_dropped;
};

/* Whether the unit is known to have read all our acknowledgments; see acknowledge.c. */
enum ack_state { ACK_IN_DOUBT, ACK_CHECK_DUE, ACK_CHECKING, ACK_CONFIRMED };

/* Times are of loop_ms(). */
struct eco_peer {
	uv_timer_t timer;
	LIST_ENTRY(eco_peer) entry;
	struct link *link;
	struct eco_group *group;
	struct eco_dialer *dialer;
	struct eco_unit *unit;
	struct urbus_eco_framer framer;
	uint16_t seed;
	bool refusal_is_logged;
	unsigned int unanswered_hellos;
	int64_t opened, heard, hello_sent, clock_due, clock_good_until, clock_doubted;
	/* The latest report or command, for which a polled link stays. */
	int64_t used;

	/* The unit whose number it claims, until when, and its latest frame meanwhile. */
	struct eco_unit *claimed;
	int64_t claim_due;
	struct urbus_eco_frame claim;

	/* Since 1970: the time that its latest burst of reports covers without a gap. */
	int64_t burst_start_ms, burst_end_ms;

	/* acknowledge.c */
	struct commit_waiter waiter;
	int64_t last_report, check_due, acknowledged;
	uint32_t last_detectors;
	bool owes_ack, has_backlog;
	enum ack_state ack_state;
	unsigned int unanswered_checks;
};

/* Sets of devices have the detectors in their low bits, and then the unit's processors. */
#define DETECTOR_BITS	0xffffU
#define UNIT_BIT	(1U << URBUS_ECO_MAX_DETECTOR)
#define UNIT2_BIT	(UNIT_BIT << 1)

enum eco_fault {
	/* Of a unit. */
	FAULT_CLOCK,
	FAULT_SET_ASIDE,
	FAULT_SHARED_LINK,
	FAULT_DUPLICATE,
	/* Of a unit or a detector. */
	FAULT_NO_REPORTS,
	/* Of a detector. */
	FAULT_LOW_BATTERY,
	FAULT_NO_ANSWER,
	/* Those that diagnosis.c finds in its reports. */
	FAULT_BAD_OCCUPANCY,
	FAULT_CHATTER,
	FAULT_LOCKED_ON,
	FAULT_NO_HITS,
	FAULT_NO_CHANGE,
	/* These are recorded like faults, and are no problem. */
	MARK_TEST,
	MARK_REDATED,
	MARK_DOUBTFUL_TIME,
	MARK_FORGOTTEN,
	ECO_FAULTS
};

#define FIRST_RULE	FAULT_BAD_OCCUPANCY
#define RULES		(MARK_TEST - FIRST_RULE)

/* One detector's interval. */
struct eco_sample {
	int64_t start_ms, end_ms, length, count, occupied_ms;
};

/* Times are since 1970. */
struct eco_detector {
	/* A bit for each enum eco_fault that it has now. */
	uint32_t faults;
	/* Its row in the list of detectors, or NULL. */
	json_t *place;
	/* Of its latest interval: the end, the length in seconds, and the occupancy. */
	int64_t reported_ms, length, occupied_ms;
	int64_t test_until_ms;
	/* For each rule, the latest intervals that all fit it. Restored from the store if unset. */
	bool has_streaks;
	struct eco_streak {
		int64_t since_ms, lasted_ms;
	} streaks[RULES];
};

struct eco_unit {
	uv_timer_t timer;
	struct eco_group *group;
	struct eco_peer *peer;
	struct eco_dialer *dialer;
	STAILQ_HEAD(, eco_job) jobs;
	uint16_t id;
	/* A polled unit stays online between its turns. */
	bool online;
	/* It is in the store; it is in the list of detectors. */
	bool has_connected, is_expected;
	uint32_t detectors, awake;
	/* Of loop_ms(): the latest request for attention, and the latest that was answered. */
	int64_t wake_sent, woken;
	/* Since 1970. */
	int64_t heard_ms, health_ms;
	int64_t vehicle_second;
	unsigned int vehicles;

	/* By number, each made when it is first needed. Number 0 stands for the unit itself. */
	struct eco_detector *parts[URBUS_ECO_MAX_DETECTOR + 1];
	/* The texts of its own faults. */
	json_t *details[FAULT_NO_REPORTS];
	struct commit_waiter waiter;
	/* Since 1970: from when its reports are awaited, and the end of this run's first one. */
	int64_t watched_ms, first_report_ms;
	/* Of loop_ms(): the latest sign of a duplicate or of a shared link. */
	int64_t conflict_seen;
	/* A second link that claims its number, and waits for the first to answer or not. */
	struct eco_peer *claimant;
};

/* One request, to any number of units. Without a @call, it is the daemon's own. */
struct eco_command {
	struct call *call;
	struct urbus_eco_message request;
	json_t *answers, *failures;
	enum rpc_error code;
	unsigned int unfinished;
};

/* Where an interval lies. In an hour that local time repeats, it may be at @second_start_s. */
struct eco_span {
	int64_t start_s, second_start_s, seconds;
	bool clock_changed;
};

static inline int64_t eco_min(int64_t one, int64_t other)
{
	return one < other ? one : other;
}

static inline int64_t eco_max(int64_t one, int64_t other)
{
	return one > other ? one : other;
}

static inline bool eco_has_fault(const struct eco_detector *detector, enum eco_fault fault)
{
	return detector && detector->faults & 1U << fault;
}

/* module.c */
extern TAILQ_HEAD(eco_group_list, eco_group) eco_groups;

/* unit.c */
struct eco_unit *eco_unit_find(const struct eco_group *group, unsigned int id);
/* In order of their ids. */
struct eco_unit *eco_unit_first(const struct eco_group *group);
struct eco_unit *eco_unit_next(const struct eco_unit *unit);
/* These two make it if it is new. */
struct eco_unit *eco_unit_get(struct eco_group *group, unsigned int id);
struct eco_detector *eco_detector_get(struct eco_unit *unit, unsigned int number);
/* NULL for a group or a unit that is not there. */
struct eco_unit *eco_unit_named(const char *group_name, int64_t id);
void eco_units_load(struct eco_group *group);
void eco_unit_free(struct eco_unit *unit);
void eco_unit_attach(struct eco_peer *peer, unsigned int id);
void eco_unit_duplicate(struct eco_unit *unit, const struct address *one,
			const struct address *other);
void eco_unit_offline(struct eco_unit *unit, const char *reason);
/* A new object that says which unit this is. */
json_t *eco_unit_fields(const struct eco_unit *unit);
void eco_unit_event(const struct eco_unit *unit, const char *type, json_t *fields);
/* Likewise, with the detector's number and place. */
void eco_detector_event(const struct eco_unit *unit, unsigned int number, const char *type,
			json_t *fields);

/* status.c */
void eco_list_groups(json_t *items);
void eco_list_units(json_t *items);
void eco_list_detectors(json_t *items);

/* fault.c. A @number of 0 is the unit itself. */
extern const char *const eco_fault_names[ECO_FAULTS];
/* Reads its faults and latest reports from the store. */
void eco_faults_load(struct eco_unit *unit);
/* Has that done again if this turn's writes are lost. */
void eco_faults_await_commit(struct eco_unit *unit);
/* Does nothing unless it is a change. */
void eco_fault_set(struct eco_unit *unit, unsigned int number, enum eco_fault fault, bool active,
		   int64_t time_ms);
void eco_unit_fault(struct eco_unit *unit, enum eco_fault fault, const char *format, ...)
	PRINTF_LIKE(3, 4);
void eco_faults_end(struct eco_unit *unit, unsigned int number);
/* Marks the rows of a time whose end is known. */
void eco_mark(const struct eco_unit *unit, unsigned int number, enum eco_fault fault,
	      int64_t start_ms, int64_t end_ms);
/* Ends any test, and marks a new one unless @lasts_ms is 0. */
void eco_mark_test(struct eco_unit *unit, unsigned int number, int64_t lasts_ms);
/* The marks on such a row, with blanks between them, or null. */
json_t *eco_flags(const char *group_name, int64_t unit, int64_t number, int64_t start_ms,
		  int64_t seconds);

/* diagnosis.c */
void eco_diagnose(struct eco_unit *unit, unsigned int number, const struct eco_sample *sample);
/* The group's timer: finds reports that are overdue, and conflicts that are over. */
void eco_watch(uv_timer_t *timer);

/* held.c */
/* Why the unit's clock cannot have been right for this interval, or NULL. */
const char *eco_misdating(const struct eco_unit *unit, const struct eco_span *span);
/* A backlog that runs on into the future was dated by the same clock, and is marked. */
void eco_follow_backlog(struct eco_peer *peer, const struct eco_span *span, bool is_misdated);
void eco_hold(struct eco_unit *unit, const struct urbus_eco_report *report,
	      const struct urbus_eco_entry *entry, const struct eco_span *span, const char *why);
/* A unit that has held reports, or 0. */
int eco_unit_with_held(const struct eco_group *group);
void eco_redate(struct call *call, json_t *params);
void eco_discard(struct call *call, json_t *params);

/* place_file.c. Returns an object of rows by "UNIT/DETECTOR", or NULL after config_error(). */
json_t *eco_read_places(const struct section *section, bool warns);

/* place.c */
void eco_places_configure(struct eco_group *group, const struct section *section);
/* Adds street, lane, direction, latitude and longitude, each of which may be null. */
void eco_add_place(json_t *item, const struct eco_detector *detector);
void eco_add_sql_functions(const struct config *config);

/* acknowledge.c; @report is NULL if it could not be decoded. */
void eco_acknowledge_when_stored(struct eco_peer *peer, const struct urbus_eco_report *report,
				 uint32_t detectors);
/* Does what is due, and returns when that will next be. */
int64_t eco_check_acknowledgment(struct eco_peer *peer);

/* peer.c */
extern const struct link_ops eco_peer_ops;
struct eco_peer *eco_peer_new(struct eco_group *group, struct link *link);
/* Ends it at once, without a word to its unit or dialer. */
void eco_peer_free(struct eco_peer *peer, const char *reason);
void eco_peer_refuse_claim(struct eco_peer *peer, const char *reason);
/* Has it look again at what is due. */
void eco_peer_review(struct eco_peer *peer);
/* Has the unit's clock set soon, unless that is turned off. */
void eco_doubt_clock(struct eco_peer *peer);
void eco_send(struct eco_peer *peer, const struct urbus_eco_message *message);
/* Says in a trace why a frame with a good CRC was not taken. */
void eco_trace_refusal(const struct eco_peer *peer, const struct urbus_eco_frame *frame,
		       const char *why);
void eco_send_to_unit(struct eco_peer *peer, enum urbus_eco_kind kind);

/* dial.c */
void eco_dialers_check(struct section *section);
/* With no @settings, ends them all. */
void eco_dialers_configure(struct eco_group *group, const struct eco_settings *settings);
bool eco_dialer_polls(const struct eco_dialer *dialer);
void eco_dialer_now(struct eco_dialer *dialer);
void eco_dialer_reached(struct eco_dialer *dialer, struct eco_unit *unit);
void eco_dialer_forget(struct eco_unit *unit);
/* A NULL @failure is the end of a poll that went well. */
void eco_dialer_ended(struct eco_dialer *dialer, const char *failure);
void eco_list_dialers(json_t *items);

/* calendar.c */
int64_t eco_utc_offset(const struct eco_group *group, int64_t time_s);
void eco_clock_message(const struct eco_group *group, struct urbus_eco_message *message);
int64_t eco_ms_until_clock(const struct eco_group *group);
/* Returns false if no day has such an interval. */
bool eco_locate(const struct eco_group *group, const struct urbus_eco_report *report,
		struct eco_span *span);

/* report.c; @message is NULL for a report that could not be decoded. */
void eco_take_report(struct eco_peer *peer, const struct urbus_eco_frame *frame,
		     const struct urbus_eco_message *message);
/* Returns false if other values are stored for its interval. */
bool eco_store_interval(struct eco_unit *unit, const struct urbus_eco_report *report,
			const struct urbus_eco_entry *entry, const struct eco_span *span);
/* Fills in the count and occupancy for @sample's start and length, if they are stored. */
bool eco_find_interval(const struct eco_unit *unit, unsigned int number, struct eco_sample *sample);
void eco_take_vehicle(struct eco_unit *unit, const struct urbus_eco_message *message);

/* job.c */
struct eco_command *eco_command_new(struct call *call, const struct urbus_eco_message *request);
void eco_command_add(struct eco_command *command, struct eco_unit *unit);
/* Follows the last eco_command_add(). */
void eco_command_release(struct eco_command *command);
void eco_jobs_resume(struct eco_unit *unit);
bool eco_jobs_include_health(const struct eco_unit *unit);
void eco_jobs_hear(struct eco_unit *unit, const struct urbus_eco_message *message);
void eco_jobs_fail(struct eco_unit *unit, const char *reason);

/* answer.c */
uint32_t eco_device_bit(unsigned int device);
json_t *eco_device_json(uint32_t bit);
json_t *eco_detector_list(uint32_t set);
bool eco_is_answer(const struct urbus_eco_message *request, const struct urbus_eco_message *heard);
void eco_describe(const struct urbus_eco_message *message, json_t *answer);

/* health.c */
int64_t eco_ms_until_health(const struct eco_unit *unit);
void eco_read_health(struct eco_unit *unit);
void eco_record_health(struct eco_unit *unit, uint32_t bit, json_t *answer);

/* methods.c */
extern const struct method eco_methods[];
/* The group that is named, or has the unit, or is the only one. NULL after failing the call. */
struct eco_group *eco_pick_group(struct call *call, const char *name, unsigned int unit);

struct eco_unit *eco_pick_unit(struct call *call, const char *name, json_int_t id);

/* missing.c */
void eco_missing(struct call *call, json_t *params);

/* router.c */
void eco_router_serve(struct eco_group *group, const struct eco_settings *settings);
void eco_router_stop(struct eco_group *group);
void eco_router_deliver(const struct eco_unit *unit, const struct urbus_eco_frame *frame);
bool eco_router_holds(const struct eco_unit *unit);

#endif /* URBUSD_ECO_H */
