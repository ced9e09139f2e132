/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef BRIDGE_H
#define BRIDGE_H

#include <poll.h>
#include <stdint.h>

#include "cli/output.h"
#include "data/sql.h"
#include "net/rpc.h"
#include "text/values.h"

#define MAX_NAMES	8
#define MAX_NAME	63
#define MAX_PREFIX	127

struct settings {
	const char *site, *prefix, *socket, *state, *allowed_methods, *fiware;
	const char *host, *client_id, *credentials, *ca_file, *cert_file, *key_file;
	uint64_t port, refresh_s, max_rate, max_packet_size;
	bool old_protocol, no_retain;
	/* PREFIX/SITE */
	char root[MAX_PREFIX + MAX_NAME + 2];
};

extern struct settings settings;

/* main.c */
int64_t monotonic_ms(void);
/* If that moment has not come, the loop wakes for it. */
bool is_due(int64_t when_ms);

/* parts.c. A part of the status, as the daemon describes it. */
struct part {
	const char *name;
	/* The members that name an item. */
	const char *names[MAX_NAMES + 1];
	const json_t *description;
	/* Whether it waits for the next round of reading, or for its turn in this one. */
	bool is_outdated, is_due;
};

/* Ends in one without a name. */
extern struct part *parts;

void parts_take_description(json_t *description);
struct part *part_named(const char *name);
/* The members that name what an event is about. */
const char *const *names_of_event(const char *type);
bool part_is_changed_by(const struct part *part, const char *type);
/* Whether events of this type have one of its items whole. */
bool part_has_item_in(const struct part *part, const char *type);
/* Whether it may have changed because an item of @other went from @before to @after. */
bool part_follows(const struct part *part, const struct part *other, const json_t *before,
		  const json_t *after);

/* topics.c */
/* A string member, or "". */
const char *text_of(const json_t *object, const char *key);
/* @start, and each of the @names that @item has, escaped, after a @separator. To be freed. */
char *join_names(const char *start, char separator, const char *const *names, const json_t *item);
/* ROOT/BRANCH/KIND/NAME..., to be freed. */
char *make_topic(const char *branch, const char *kind, const char *const *names,
		 const json_t *item);

/* credentials.c */
struct credentials {
	const char *user, *password;
};

extern struct credentials credentials;

/* Reads them, and checks that the TLS files can be read. */
bool credentials_init(void);

/* broker.c */
void broker_init(void);
void broker_step(void);
struct pollfd broker_pollfd(void);
bool broker_is_up(void);
/* Returns false if the connection has failed. */
bool broker_send(const char *topic, const char *text, bool retain, int *id);
/* Ends the connection soon. Only the first reason counts. */
void broker_fail(const char *what, const char *why);
void broker_finish(void);

/* outbox.c */
enum message_kind { MESSAGE_STATE, MESSAGE_EVENT, MESSAGE_ANSWER, MESSAGE_OTHER };
typedef void (*receipt_handler)(json_t *receipt);

/* How many more messages may be published now. */
unsigned int outbox_room(void);
/*
 * Takes over @topic, @payload (NULL clears a state's topic) and @receipt. @handler, if any, is
 * called once the broker has acknowledged this message and all before it.
 */
void outbox_publish(enum message_kind kind, char *topic, json_t *payload, receipt_handler handler,
		    json_t *receipt);
/* A connection has begun. @max_packet_size is the broker's, or 0. */
void outbox_open(uint32_t max_packet_size);
void outbox_acknowledge(int id, int reason);
void outbox_step(void);
bool outbox_is_empty(void);
/* Whether the broker has acknowledged anything on this connection. */
bool outbox_has_delivered(void);
/*
 * The connection has ended. Returns true if @may_be_refusal, and a message has come under
 * suspicion: the next connection will tell more.
 */
bool outbox_close(bool may_be_refusal);

/* suspects.c: finds the message over which a broker keeps closing the connection. */
enum standing { STANDING_CLEAR, STANDING_SUSPECT, STANDING_REFUSED };
enum evidence {
	EVIDENCE_AMONG_OTHERS,	/* the connection ended while it was unacknowledged */
	EVIDENCE_ALONE,		/* likewise, but it was the only one, and others had been taken */
	EVIDENCE_TOO_LARGE,	/* the broker said so */
	EVIDENCE_REFUSAL,	/* it named some other fault of the message */
};

/* What tells a message from others on a later connection. A broker may limit either size. */
struct fingerprint {
	char *key;
	size_t packet_size, payload_size;
};

enum standing suspects_judge(const struct fingerprint *message);
void suspects_accuse(const struct fingerprint *message, enum evidence evidence);
void suspects_acquit(const struct fingerprint *message);
/* The broker may have been given other limits. */
void suspects_forget(void);

/* database.c */
bool database_open(void);
void database_close(void);
/* An array of rows, each an array; NULL after a failure. */
#define database_read(sql, ...)		database_query(sql, SQL_VALUES(__VA_ARGS__))
json_t *database_query(const char *sql, const struct sql_value *values);
#define database_write(sql, ...)	database_run(sql, SQL_VALUES(__VA_ARGS__))
bool database_run(const char *sql, const struct sql_value *values);
/* Likewise, and then survives a power cut. */
bool database_run_durably(const char *sql, const struct sql_value *values);

/* daemon.c */
extern struct rpc daemon_calls;

void daemon_step(void);
/* Whether the state is that of a daemon that is still there. */
bool daemon_is_up(void);
/* Whether the whole state is about to be replaced, and so is not worth publishing. */
bool daemon_is_being_reread(void);
/* Has a part of the status read again, or all of it for NULL. */
void daemon_refresh(struct part *part);
/* Its commit_interval. */
int64_t daemon_commit_interval_ms(void);
void daemon_lose(const char *why);

/* state.c */
bool state_init(void);
void state_take_part(const struct part *part, json_t *items);
/* Clears the topics of the parts that the daemon no longer has. */
void state_drop_other_parts(void);
void state_take_item(const struct part *part, json_t *item);
void state_republish(void);
/* Whether the whole state is still on its way, so that events must wait. */
bool state_goes_first(void);
/* Once it no longer goes first, it takes no more than @most messages. */
void state_publish(unsigned int most);

/* events.c */
bool events_init(void);
/* Subscribes, if need be, to a daemon with this item in its status. */
void events_start(const json_t *daemon);
void events_stop(void);
/* Goes back to what the broker has acknowledged. */
void events_rewind(void);
void events_publish(void);
struct pollfd events_pollfd(void);
void events_save(void);
/* What is published in place of an @event that the broker will not take. Sets @topic. */
json_t *events_stand_in(const json_t *event, char **topic);

/* commands.c */
bool commands_check_allowlist(void);
bool commands_init(void);
void commands_receive(const char *id, const void *payload, size_t length, bool retained);
void commands_take_response(const struct rpc_message *response);
void commands_abandon(void);
void commands_requeue(void);
void commands_publish(void);
/* Likewise, for an answer. */
json_t *commands_stand_in(const json_t *answer);

/* units.c: the UN/CEFACT common code of a unit's symbol, or NULL. */
const char *unit_code(const char *symbol);

/* fiware.c */
struct model {
	const char *type, *part, *event;
	const char *names[MAX_NAMES + 1];
	void (*fill)(json_t *entity, const json_t *item, bool stale);
};

bool fiware_set_location(const char *text);
/* That of a part or a type of event; NULL if there is none, or the option is off. */
const struct model *fiware_model(const char *part_or_event);
json_t *fiware_entity(const struct model *model, const json_t *item, bool stale);

#endif /* BRIDGE_H */
