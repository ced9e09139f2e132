/* SPDX-License-Identifier: GPL-2.0-only */
/* Brings what the daemon keeps for a panel into line with a plan, in as few frames as it can. */
#ifndef GTFS_PANEL_H
#define GTFS_PANEL_H

#include "net/rpc.h"
#include "panels/plan.h"

/* The itineraries with these codes are ours. The others are the operator's, and are left alone. */
#define FIRST_CODE	60000
#define CODES		100

/* What a row last got. Times named _ms are by the monotonic clock. */
struct estimate {
	enum status status;
	int64_t time, seconds;
	/* There is none once this has passed. */
	int64_t expires_ms;
};

/* An itinerary. Its place is free while @text is NULL. */
struct row {
	char *text, *incident;
	int64_t used_ms, renew_incident_ms;
	struct estimate sent;
};

struct panel {
	struct layout layout;
	/* By their codes. Those from @row_count on are free. */
	struct row rows[CODES];
	size_t row_count;
	/* The free message that is in force, or NULL. */
	char *message;
	enum { MODE_NEVER_ORDERED, MODE_INFORMATION, MODE_OPERATORS } mode;

	/* The above is from the daemon's last panel.show, and our calls since. */
	bool is_known, is_being_read;
	json_t *reading;
	int64_t read_at_ms, edit_at_ms, renew_message_ms, count_at_ms;
	/* The daemon's latest refusal. */
	struct fault failure;
};

static inline int code_of_row(const struct panel *panel, const struct row *row)
{
	return FIRST_CODE + (int)(row - panel->rows);
}

/* panel.c. Call it every few seconds, when the plan changes, and when a reading has come. */
void panel_update(struct panel *panel, const struct plan *plan, int64_t now);
/* Forgets what the daemon has. */
void panel_reset(struct panel *panel);
struct row *panel_row(struct panel *panel, const char *text);

/* estimates.c */
void send_estimates(struct panel *panel, const struct plan *plan, int64_t now);

/* daemon.c */
enum call_kind {
	CALL_STATUS,
	CALL_READING,
	CALL_ESTIMATES,
	/* It is answered only when the panel has taken it, which may take a minute. */
	CALL_EDIT,
};

extern struct rpc daemon_link;
/* Takes over @params. Adds those that name @panel, unless that is NULL. */
void daemon_call(struct panel *panel, enum call_kind kind, const char *method, json_t *params);
/* Whether so many edits can be made without holding up other calls. */
bool daemon_has_room(size_t edits);
/* Takes the answers that have come, and waits up to @timeout_ms for the first. */
void daemon_receive(int timeout_ms);
/* Whether a call other than an edit awaits its answer. */
bool daemon_is_awaited(void);
/* Closes the connection, and forgets its calls. */
void daemon_hang_up(void);
int64_t monotonic_ms(void);

#endif /* GTFS_PANEL_H */
