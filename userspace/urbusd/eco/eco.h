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
#define ECO_NEVER	INT64_MAX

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
};

struct eco_group {
	TAILQ_ENTRY(eco_group) entry;
	char name[CONFIG_MAX_NAME + 1];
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
	int64_t opened, heard, hello_sent, clock_due, clock_good_until;
	/* The latest report or command, for which a polled link stays. */
	int64_t used;

	/* report.c */
	struct commit_waiter waiter;
	int64_t last_report, deferred_due;
	uint32_t last_detectors;
	unsigned int fresh, deferred_acks;
	uint64_t discarded_at_report;
};

/* Sets of devices have the detectors in their low bits, and then the unit's processors. */
#define DETECTOR_BITS	0xffffU
#define UNIT_BIT	(1U << URBUS_ECO_MAX_DETECTOR)
#define UNIT2_BIT	(UNIT_BIT << 1)

struct eco_unit {
	uv_timer_t timer;
	struct eco_group *group;
	struct eco_peer *peer;
	struct eco_dialer *dialer;
	STAILQ_HEAD(, eco_job) jobs;
	uint16_t id;
	/* A polled unit stays online between its turns. */
	bool online;
	bool clock_is_off;
	uint32_t detectors, awake, low_battery, silent;
	/* Of loop_ms(): the latest request for attention, and the latest that was answered. */
	int64_t wake_sent, woken;
	/* Since 1970. */
	int64_t heard_ms, reported_ms, health_ms;
	int64_t vehicle_second;
	unsigned int vehicles;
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

/* module.c */
extern TAILQ_HEAD(eco_group_list, eco_group) eco_groups;

/* unit.c */
struct eco_unit *eco_unit_find(const struct eco_group *group, unsigned int id);
/* In order of their ids. */
struct eco_unit *eco_unit_first(const struct eco_group *group);
struct eco_unit *eco_unit_next(const struct eco_unit *unit);
void eco_units_load(struct eco_group *group);
void eco_unit_free(struct eco_unit *unit);
void eco_unit_attach(struct eco_peer *peer, unsigned int id);
void eco_unit_offline(struct eco_unit *unit, const char *reason);
/* A new object that says which unit this is. */
json_t *eco_unit_fields(const struct eco_unit *unit);
void eco_unit_event(const struct eco_unit *unit, const char *type, json_t *fields);
void eco_list_groups(json_t *items);
void eco_list_units(json_t *items);

/* peer.c */
extern const struct link_ops eco_peer_ops;
struct eco_peer *eco_peer_new(struct eco_group *group, struct link *link);
/* Ends it at once, without a word to its unit or dialer. */
void eco_peer_free(struct eco_peer *peer, const char *reason);
/* Has it look again at what is due. */
void eco_peer_review(struct eco_peer *peer);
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
void eco_send_deferred_acks(struct eco_peer *peer);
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

/* missing.c */
void eco_missing(struct call *call, json_t *params);

/* router.c */
void eco_router_serve(struct eco_group *group, const struct eco_settings *settings);
void eco_router_stop(struct eco_group *group);
void eco_router_deliver(const struct eco_unit *unit, const struct urbus_eco_frame *frame);
bool eco_router_holds(const struct eco_unit *unit);

#endif /* URBUSD_ECO_H */
