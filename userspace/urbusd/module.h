/* SPDX-License-Identifier: GPL-2.0-only */
/* A job of the daemon, and all that it adds to the configuration, store and control socket. */
#ifndef URBUSD_MODULE_H
#define URBUSD_MODULE_H

#include "config/config.h"
#include "control/control.h"
#include "core/trace.h"
#include "store/estimate.h"

/**
 * struct metric - a number of an item, for Prometheus
 * @member: of the item; NULL ends a table. A time becomes seconds since 1970.
 * @name: after "urbus_"; one that ends in _total is a counter
 * @help: one sentence
 * @divisor: to get base units, or 0
 */
struct metric {
	const char *member, *name, *help;
	int divisor;
};

/* A problem on one tier may be the cause of those on later ones. */
enum tier { TIER_DAEMON, TIER_LINK, TIER_DEVICE, TIER_VALUE, TIERS };

/**
 * struct listing - a part of the status, described well enough for the bridges to follow it
 * @name: its member in the result; NULL ends a table
 * @fill: appends a flat object for each item. An item that needs attention has
 *	a string "problem". A value that is not known is null.
 * @keys: the members that together name an item, with blanks between them, as in the lists below
 * @tier: orders the problems
 * @is_long: left out of the overview, but for its problems
 * @events: the beginning of the types of the events that are about one of its items
 * @event_has_item: such an event has all the item's members
 * @changed_by: the beginning of the types of the events that may change it, if that is not @events
 * @routine_events: types among those that change only its times and counters
 * @follows: "PART MEMBER": it may change, with no event, whenever that member of that part does
 * @metrics: may be NULL
 * @labels: the members that label its metrics, beside @keys
 */
struct listing {
	const char *name;
	void (*fill)(json_t *items);
	const char *keys;
	enum tier tier;
	bool is_long;
	const char *events;
	bool event_has_item;
	const char *changed_by;
	const char *routine_events;
	const char *follows;
	const struct metric *metrics;
	const char *labels;
};

/**
 * struct history - a table that grows with time, and so is exported and purged
 * @name: as in `urbus export NAME`; NULL ends a table
 * @table: an ordinary table, with rowids
 * @time: its indexed column of ms since 1970, which orders and filters the export
 * @stored: its column of the time of writing, if that is not @time
 * @columns: what to SELECT; iso_time(ms) gives ISO 8601 in UTC
 */
struct history {
	const char *name;
	const char *table;
	const char *time;
	const char *stored;
	const char *columns;
};

/**
 * struct module - any member may be NULL
 * @sections: the kinds of section that configure it
 * @schema: creates its tables IF NOT EXISTS; changing one needs a migration in schema.c
 * @methods: its control methods
 * @listings: its parts of the status
 * @histories: its exports
 * @check: judges what spans keys or sections, through config_error(); changes nothing
 * @describe: prints what --check has to tell of a good configuration, or adds it to @json if set
 * @estimate: tells estimate_add() what a good configuration will store
 * @aim_trace: if @section is one of its own that has frames, fills in their source and returns true
 * @traces_changed: a trace has begun or ended
 * @configured: follows the start and stop calls of every load and reload
 * @stop: the daemon is ending, and its sections have been stopped
 */
struct module {
	const struct section_kind *sections;
	const char *schema;
	const struct method *methods;
	const struct listing *listings;
	const struct history *histories;
	void (*check)(struct config *config);
	void (*describe)(const struct config *config, json_t *json);
	void (*estimate)(const struct config *config, struct estimate *estimate);
	bool (*aim_trace)(const struct section *section, struct trace_source *source);
	void (*traces_changed)(void);
	void (*configured)(const struct config *config);
	void (*stop)(void);
};

/* Both come from build.mk. The table ends in NULL, and the text names the other modules. */
extern const struct module *const modules[];
extern const char modules_left_out[];

/* Visits the @member table of every module. */
#define for_each_entry_of(entry, member)					\
	for (const struct module *const *module_ = modules; *module_; module_++)	\
		for ((entry) = (*module_)->member; (entry) && (entry)->name; (entry)++)

#endif /* URBUSD_MODULE_H */
