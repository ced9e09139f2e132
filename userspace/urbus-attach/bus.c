// SPDX-License-Identifier: GPL-2.0-only
/* A port's bus, through sysfs: netlink does not reach into the unit's own network namespace. */
#include <dirent.h>
#include <string.h>

#include "attach.h"
#include "system/log.h"

#define US_PER_MS	1000

bool tty_of_bus(const char *bus, char tty[PATH_MAX])
{
	char path[PATH_MAX];
	FILE *file;

	snprintf(path, sizeof(path), URBUS_SYSFS_DIRECTORY "/%s/tty", bus);
	file = fopen(path, "re");
	if (!file)
		return false;
	if (!fgets(tty, PATH_MAX, file))
		*tty = '\0';
	fclose(file);
	tty[strcspn(tty, "\n")] = '\0';
	return *tty;
}

bool bus_on_tty(const char *tty, char bus[URBUS_NAME_SIZE])
{
	DIR *directory = opendir(URBUS_SYSFS_DIRECTORY);
	const struct dirent *entry;
	char its_tty[PATH_MAX];

	*bus = '\0';
	if (!directory)
		return false;
	while ((entry = readdir(directory)))
		if (tty_of_bus(entry->d_name, its_tty) && !strcmp(its_tty, tty))
			snprintf(bus, URBUS_NAME_SIZE, "%.*s", URBUS_NAME_SIZE - 1, entry->d_name);
	closedir(directory);
	return *bus;
}

static bool is_in_force(const char *bus, enum urbus_setting setting, uint32_t wanted)
{
	uint32_t value;

	/* Zero is each one's default. A bus never keeps less silence than its protocol's. */
	return !wanted ||
	       (!urbus_setting_get(bus, setting, &value) &&
		(value == wanted || (setting == URBUS_SETTING_SILENCE_US && value > wanted)));
}

/* Writes only what differs, so that without root it checks the work of udev's rule. */
bool bus_apply_settings(const struct port *port, const char *bus, const char *tty)
{
	static const enum urbus_setting settings[KEY_COUNT] = {
		[KEY_ECHO]		= URBUS_SETTING_ECHO,
		[KEY_LISTEN_ONLY]	= URBUS_SETTING_LISTEN_ONLY,
		[KEY_SILENCE_US]	= URBUS_SETTING_SILENCE_US,
		[KEY_SLACK_US]		= URBUS_SETTING_SLACK_US,
		[KEY_TIMEOUT_US]	= URBUS_SETTING_TIMEOUT_US,
		[KEY_TURNAROUND_US]	= URBUS_SETTING_TURNAROUND_US,
		[KEY_GUARD_US]		= URBUS_SETTING_GUARD_US,
	};

	for (enum key_id key = KEY_ECHO; key < KEY_COUNT; key++) {
		int error = is_in_force(bus, settings[key], port->values[key]) ? 0 :
			    urbus_setting_set(bus, settings[key], port->values[key]);

		if (error) {
			port_report(port, key,
				    "cannot set %s on %s: %s; that takes root, or the "
				    "udev rule 70-urbus.rules",
				    key_name(key), bus, strerror(-error));
			return false;
		}
	}
	if (port->values[KEY_LOW_LATENCY])
		uart_hasten(tty);
	bus_describe_port(bus, tty, true);
	return true;
}

static void tell_bus(const char *bus, enum urbus_setting setting, uint32_t wanted)
{
	uint32_t value;
	int error;

	/* After an upgrade, the old driver runs until the next boot, and has no such setting. */
	if (urbus_setting_get(bus, setting, &value) || value == wanted)
		return;
	error = urbus_setting_set(bus, setting, wanted);
	if (error)
		log_at(LEVEL_WARNING, "cannot set %s on %s: %s", urbus_setting_name(setting), bus,
		       strerror(-error));
}

void bus_describe_port(const char *bus, const char *tty, bool is_ours)
{
	struct fifo fifo = uart_fifo(tty, is_ours);

	tell_bus(bus, URBUS_SETTING_RTS_DELAY_US, uart_rts_delay_ms(tty) * US_PER_MS);
	tell_bus(bus, URBUS_SETTING_RX_IDLE_BITS, fifo.idle_bits);
	tell_bus(bus, URBUS_SETTING_RX_TRIGGER, fifo.trigger);
}
