// SPDX-License-Identifier: LGPL-2.1-or-later
/* The settings of a bus. */
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <urbus/settings.h>

#include "internal.h"

#define ECHO_STATES	(URBUS_ECHO_OFF + 1)

static const struct setting {
	const char *file;
	const char *words[ECHO_STATES];	/* by enum urbus_echo_mode; none for a number */
} settings[] = {
	[URBUS_SETTING_BAUD]		= { .file = "baud" },
	[URBUS_SETTING_ECHO_DETECTED]	= { "echo_detected", { "unknown", "yes", "no" } },
	[URBUS_SETTING_ECHO]		= { "echo", { "auto", "on", "off" } },
	[URBUS_SETTING_LISTEN_ONLY]	= { .file = "listen_only" },
	[URBUS_SETTING_SILENCE_US]	= { .file = "silence_us" },
	[URBUS_SETTING_SLACK_US]	= { .file = "slack_us" },
	[URBUS_SETTING_TIMEOUT_US]	= { .file = "timeout_us" },
	[URBUS_SETTING_TURNAROUND_US]	= { .file = "turnaround_us" },
	[URBUS_SETTING_GUARD_US]	= { .file = "guard_us" },
	[URBUS_SETTING_RTS_DELAY_US]	= { .file = "rts_delay_us" },
	[URBUS_SETTING_RX_TRIGGER]	= { .file = "rx_trigger" },
	[URBUS_SETTING_RX_IDLE_BITS]	= { .file = "rx_idle_bits" },
};

const char *urbus_setting_name(unsigned int setting)
{
	return setting < ARRAY_SIZE(settings) ? settings[setting].file : NULL;
}

static int read_setting(int directory, const struct setting *setting, uint64_t *value)
{
	char word[SYSFS_VALUE_SIZE];
	int error;

	if (!setting->words[0])
		return sysfs_read_number(directory, setting->file, value);

	error = sysfs_read(directory, setting->file, word);
	if (error)
		return error;

	for (*value = 0; *value < ECHO_STATES; ++*value)
		if (!strcmp(word, setting->words[*value]))
			return 0;
	return -EPROTO;
}

int urbus_setting_get(const char *bus, enum urbus_setting setting, uint32_t *value)
{
	int directory, error;
	uint64_t number;

	if (!urbus_setting_name(setting))
		return -EINVAL;

	directory = sysfs_open_bus(bus, "");
	if (directory < 0)
		return directory;

	error = read_setting(directory, &settings[setting], &number);
	close(directory);
	if (error)
		return error;
	if (number > UINT32_MAX)
		return -ERANGE;

	*value = number;
	return 0;
}

int urbus_setting_set(const char *bus, enum urbus_setting setting, uint32_t value)
{
	char number[SYSFS_VALUE_SIZE];
	const char *text = number;
	int directory, error;

	if (!urbus_setting_name(setting))
		return -EINVAL;

	if (settings[setting].words[0])
		text = name_in(settings[setting].words, ECHO_STATES, value, NULL);
	else
		snprintf(number, sizeof(number), "%" PRIu32, value);
	if (!text)
		return -EINVAL;

	directory = sysfs_open_bus(bus, "");
	if (directory < 0)
		return directory;

	error = sysfs_write(directory, settings[setting].file, text);
	close(directory);
	return error;
}
