// SPDX-License-Identifier: GPL-2.0-only
/*
 * Keeps each [bus] section matched with the kernel's bus on its tty. Every cause
 * (netlink, a failed file, a reload) leads to the same look at the whole list.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "bus/internal.h"
#include "core/turn.h"
#include "store/journal.h"
#include "system/log.h"

/* Nothing announces a loaded module, or udev's new link or permissions. */
#define RETRY_MS	1000
#define MAX_TTY_PATH	512

struct bus {
	/* The kernel's name for it while it is up, else "". */
	char node[URBUS_NAME_SIZE];
	char problem[MAX_TTY_PATH + 128];
	struct monitor *monitor;
};

static const struct config *site;
static uv_timer_t timer;
static struct urbus_listener *listener;
static uv_poll_t *watcher;

static void stop_listening(void)
{
	if (listener)
		uv_close((uv_handle_t *)watcher, free_handle);
	urbus_listener_close(listener);
	listener = NULL;
}

static void on_netlink(uv_poll_t *handle, int status, int events)
{
	const struct urbus_event *event;
	int error;

	(void)handle;
	(void)events;
	do
		error = urbus_listener_read(listener, &event);
	while (!error);

	if (status || error != -EAGAIN)
		stop_listening();
	follow_soon();
}

static bool start_listening(void)
{
	if (listener)
		return true;
	if (urbus_listener_open(&listener))
		return false;

	/* Or else each probe of a dead sensor would wake us. */
	urbus_listener_only_buses(listener);
	watcher = must_have(malloc(sizeof(*watcher)));
	uv_poll_init(uv_default_loop(), watcher, urbus_listener_fd(listener));
	uv_poll_start(watcher, UV_READABLE, on_netlink);
	return true;
}

static bool is_at(const struct urbus_summary *bus, const char *path)
{
	if (strncmp(path, "/dev/", strlen("/dev/")) != 0)
		return false;
	path += strlen("/dev/");
	return !strcmp(path, urbus_summary_name(bus)) ||
	       !strcmp(path, urbus_summary_tty(bus) ?: "");
}

/* The kernel's bus on the section's tty, or NULL with the reason in @problem. */
static const struct urbus_summary *find(const struct bus_settings *settings,
					const struct urbus_list *list, char *problem, size_t size)
{
	char *resolved = realpath(settings->tty, NULL);
	const struct urbus_summary *found = NULL;

	if (!resolved)
		snprintf(problem, size, "%s is not there; %s", settings->tty,
			 "is its adapter plugged in, and its port attached?");
	else
		snprintf(problem, size, "%s is not attached; %s", settings->tty,
			 "run ldattach on it, or see urbus-attach(8)");

	for (size_t i = 0; resolved && list && i < urbus_list_count(list); i++)
		if (is_at(urbus_list_get(list, i), resolved))
			found = urbus_list_get(list, i);
	free(resolved);

	if (found && settings->protocol && urbus_summary_protocol(found) != settings->protocol) {
		snprintf(problem, size, "%s is attached as %s, but its devices speak %s",
			 settings->tty, urbus_summary_name(found),
			 urbus_protocol_name(settings->protocol));
		return NULL;
	}
	return found;
}

static void go_down(struct section *section, const char *problem)
{
	struct bus *bus = section->state;

	if (*bus->node || !*bus->problem)
		journal_add("bus.down", json_pack("{s:s, s:o}", "bus", section->name, "problem",
						  json_text(problem)));
	if (strcmp(bus->problem, problem) != 0)
		log_limited(LEVEL_WARNING, "bus %s: %s", section->name, problem);

	*bus->node = '\0';
	snprintf(bus->problem, sizeof(bus->problem), "%s", problem);
	ports_detach(section->name);
	monitor_follow(&bus->monitor, section->name, NULL);
	trace_frame(&(struct trace_source){ "bus", section->name, TRACE_NO_DEVICE, NULL }, "link",
		    NULL, 0, problem);
}

/* Returns whether the bus is up. */
static bool follow_one(struct section *section, const struct urbus_list *list)
{
	const struct bus_settings *settings = section->values;
	struct bus *bus = section->state;
	char problem[sizeof(bus->problem)];
	const struct urbus_summary *found = find(settings, list, problem, sizeof(problem));
	const char *node = found ? urbus_summary_name(found) : NULL;
	int error;

	/* It may have gone and returned between two looks, even under the same name. */
	if (node && *bus->node &&
	    (strcmp(node, bus->node) != 0 || ports_have_failed(section->name)))
		go_down(section, "it was detached");

	error = node ? ports_attach(section->name, node, settings->timeout * 1000) : 0;
	if (error)
		snprintf(problem, sizeof(problem), "cannot use /dev/%s: %s", node,
			 error == -EPERM ? "it is listen-only" : strerror(-error));
	if (!node || error) {
		go_down(section, problem);
		return false;
	}

	if (!*bus->node) {
		snprintf(bus->node, sizeof(bus->node), "%s", node);
		*bus->problem = '\0';
		log_limited(LEVEL_NOTICE, "bus %s is /dev/%s", section->name, node);
		journal_add("bus.up", json_pack("{s:s, s:s}", "bus", section->name, "node", node));
	}
	monitor_follow(&bus->monitor, section->name, node);
	return true;
}

static void follow(uv_timer_t *unused)
{
	struct urbus_list *list = NULL;
	bool settled;

	(void)unused;
	if (!config_next(site, NULL, "bus")) {
		stop_listening();
		return;
	}

	/* Listening first leaves no gap. With no list, a bus is as good as gone. */
	settled = start_listening();
	urbus_list_read(&list);
	for_each_section(section, site, "bus")
		settled &= follow_one(section, list);
	urbus_list_free(list);

	if (!settled && !uv_is_active((uv_handle_t *)&timer))
		uv_timer_start(&timer, follow, RETRY_MS, 0);
}

void follow_soon(void)
{
	if (site)
		uv_timer_start(&timer, follow, 0, 0);
}

static void start(struct section *section, struct section *previous)
{
	section->state = previous ? previous->state : must_have(calloc(1, sizeof(struct bus)));
}

static void stop(struct section *section)
{
	struct bus *bus = section->state;

	monitor_follow(&bus->monitor, section->name, NULL);
	free(bus);
}

static void configured(const struct config *config)
{
	if (!site)
		uv_timer_init(uv_default_loop(), &timer);
	site = config;
	follow_soon();
}

static void add_health(json_t *item, const char *node)
{
	static const char *const problems[] = {
		[URBUS_HEALTH_DEGRADED] = "it has had more than one fault for 20 good frames",
		[URBUS_HEALTH_SILENT] = "no device has answered; check the wiring and the speed",
		[URBUS_HEALTH_FAILING] =
			"faults, and no good frame; check the wiring and the speed",
	};
	struct urbus_counters *recent;
	enum urbus_health health;

	if (urbus_counters_read_recent(node, &recent))
		return;
	health = urbus_counters_health(recent);
	urbus_counters_free(recent);
	json_add_string(item, "health", urbus_health_name(health));
	if (problems[health])
		json_add_string(item, "problem", problems[health]);
}

static void add_counters(json_t *item, const char *node, int64_t expected_baud)
{
	static const enum urbus_counter shown[] = {
		URBUS_COUNTER_REQUESTS, URBUS_COUNTER_REPLIES, URBUS_COUNTER_TIMEOUTS,
		URBUS_COUNTER_CHECKSUM_ERRORS, URBUS_COUNTER_FRAMING_ERRORS,
		URBUS_COUNTER_NOISE_BYTES,
	};
	struct urbus_counters *counters;
	uint32_t baud;

	if (urbus_setting_get(node, URBUS_SETTING_BAUD, &baud) ||
	    urbus_counters_read(node, &counters))
		return;

	json_add_integer(item, "baud", baud);
	add_health(item, node);
	for (size_t i = 0; i < sizeof(shown) / sizeof(shown[0]); i++)
		json_add_integer(item, urbus_counter_name(shown[i]),
				 (json_int_t)urbus_counters_get(counters, shown[i]));
	urbus_counters_free(counters);

	if (expected_baud && baud != expected_baud)
		json_object_set_new(item, "problem", json_sprintf("its port is not at %d baud",
								  (int)expected_baud));
}

static void fill_buses(json_t *items)
{
	for_each_section(section, site, "bus") {
		const struct bus_settings *settings = section->values;
		const struct bus *bus = section->state;
		json_t *item = json_pack("{s:s, s:o, s:s?, s:b}", "bus", section->name, "tty",
					 json_text(settings->tty), "node",
					 *bus->node ? bus->node : NULL, "up", *bus->node);

		if (*bus->node)
			add_counters(item, bus->node,
				     config_has(section, "baud") ? settings->baud : 0);
		else
			json_object_set_new(item, "problem", json_text(bus->problem));
		json_array_append_new(items, item);
	}
}

static const struct key keys[] = {
	{ KEY(bus_settings, tty, KEY_PATH), .required = true, .max = MAX_TTY_PATH },
	{ KEY(bus_settings, baud, KEY_INTEGER), .fallback = "19200", .min = 50, .max = 4000000 },
	{ KEY(bus_settings, timeout, KEY_DURATION), .max = URBUS_MAX_TIMEOUT_US / 1000 },
	{}
};

static const struct metric bus_metrics[] = {
	{ "up", "bus_up", "Whether the daemon has the bus.", 0 },
	{ "requests", "bus_requests_total", "Requests sent.", 0 },
	{ "replies", "bus_replies_total", "Good replies.", 0 },
	{ "timeouts", "bus_timeouts_total", "Replies that did not come.", 0 },
	{ "checksum_errors", "bus_checksum_errors_total", "Frames with a wrong checksum.", 0 },
	{ "framing_errors", "bus_framing_errors_total", "Framing errors.", 0 },
	{ "noise_bytes", "bus_noise_bytes_total", "Bytes outside any frame.", 0 },
	{}
};

static const struct listing listings[] = {
	{
		.name = "buses", .fill = fill_buses, .keys = "bus", .tier = TIER_LINK,
		.events = "bus.", .metrics = bus_metrics,
	},
	{}
};

static bool aim_trace(const struct section *section, struct trace_source *source)
{
	(void)source;
	return !strcmp(section->kind->name, "bus");
}

const struct module bus_module = {
	.sections = (const struct section_kind[]){
		{ "bus", false, keys, sizeof(struct bus_settings), start, stop }, {}
	},
	.listings = listings,
	.aim_trace = aim_trace,
	.traces_changed = follow_soon,
	.check = check_claims,
	.describe = describe_buses,
	.configured = configured,
};
