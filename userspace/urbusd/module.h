/* SPDX-License-Identifier: GPL-2.0-only */
/* A job of the daemon, and all that it adds to the configuration, store and control socket. */
#ifndef URBUSD_MODULE_H
#define URBUSD_MODULE_H

#include "config.h"
#include "control.h"

/**
 * struct listing - a part of the status
 * @name: its member in the result; NULL ends a table
 * @fill: appends a flat object for each item. An item that needs attention has
 *	a string "problem". A value that is not known is null.
 * @is_long: left out of the overview, but for its problems
 */
struct listing {
	const char *name;
	void (*fill)(json_t *items);
	bool is_long;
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
 * @describe: prints what --check has to tell of a good configuration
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
	void (*describe)(const struct config *config);
	void (*configured)(const struct config *config);
	void (*stop)(void);
};

/* Ends in NULL. */
extern const struct module *const modules[];

/* Visits the @member table of every module. */
#define for_each_entry_of(entry, member)					\
	for (const struct module *const *module_ = modules; *module_; module_++)	\
		for ((entry) = (*module_)->member; (entry) && (entry)->name; (entry)++)

extern const struct module daemon_module;
extern const struct module journal_module;
extern const struct module export_module;
extern const struct module retention_module;
extern const struct module eco_module;
extern const struct module indra_module;
extern const struct module ttim_module;
extern const struct module modbus_module;
extern const struct module parking_module;

#endif /* URBUSD_MODULE_H */
