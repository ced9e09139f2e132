/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * The settings of a bus, in sysfs. They go by the name of the bus, such as
 * "modbus0", and need no access to its node. Anyone may read; root may write.
 */
#ifndef URBUS_SETTINGS_H
#define URBUS_SETTINGS_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define URBUS_SYSFS_DIRECTORY	"/sys/class/urbus"

/**
 * enum urbus_setting - a file in the bus's sysfs directory
 * @URBUS_SETTING_BAUD: the port's speed; read-only
 * @URBUS_SETTING_ECHO_DETECTED: what the bus learned, &enum urbus_echo_mode; read-only
 * @URBUS_SETTING_ECHO: whether the port hears itself, &enum urbus_echo_mode
 * @URBUS_SETTING_LISTEN_ONLY: 1 forbids transmission
 * @URBUS_SETTING_SILENCE_US: silence before each frame
 * @URBUS_SETTING_SLACK_US: how late the port may deliver received bytes
 * @URBUS_SETTING_TIMEOUT_US: timeout of a request that names none
 * @URBUS_SETTING_TURNAROUND_US: pause after a broadcast
 * @URBUS_SETTING_GUARD_US: least time that an address is left alone after a failure
 * @URBUS_SETTING_RTS_DELAY_US: the port's RTS delays before and after a frame, together
 * @URBUS_SETTING_RX_TRIGGER: the port delivers fewer bytes than this only after idle time
 * @URBUS_SETTING_RX_IDLE_BITS: that idle time
 *
 * A time reads as the value in force, and setting it to 0 restores its default.
 */
enum urbus_setting {
	URBUS_SETTING_BAUD,
	URBUS_SETTING_ECHO_DETECTED,
	URBUS_SETTING_ECHO,
	URBUS_SETTING_LISTEN_ONLY,
	URBUS_SETTING_SILENCE_US,
	URBUS_SETTING_SLACK_US,
	URBUS_SETTING_TIMEOUT_US,
	URBUS_SETTING_TURNAROUND_US,
	URBUS_SETTING_GUARD_US,
	URBUS_SETTING_RTS_DELAY_US,
	URBUS_SETTING_RX_TRIGGER,
	URBUS_SETTING_RX_IDLE_BITS,
};

/**
 * enum urbus_echo_mode - whether a port hears its own transmissions
 * @URBUS_ECHO_AUTO: to be learned, or not learned yet
 * @URBUS_ECHO_ON: it does
 * @URBUS_ECHO_OFF: it does not
 */
enum urbus_echo_mode {
	URBUS_ECHO_AUTO,
	URBUS_ECHO_ON,
	URBUS_ECHO_OFF,
};

/**
 * urbus_setting_name() - name a setting as sysfs does
 * @setting: &enum urbus_setting
 *
 * Return: a static string, or NULL past the last setting.
 */
const char *urbus_setting_name(unsigned int setting);

/**
 * urbus_setting_get() - read a setting
 * @bus: the name of the bus
 * @setting: which one
 * @value: receives it
 *
 * Return: 0, -ENODEV if there is no such bus, or another negative errno value.
 */
int urbus_setting_get(const char *bus, enum urbus_setting setting, uint32_t *value);

/**
 * urbus_setting_set() - change a setting until the bus is detached
 * @bus: the name of the bus
 * @setting: which one
 * @value: its new value
 *
 * Return: 0; -ENODEV if there is no such bus; -EACCES without the right to, or
 * for a read-only setting; -EINVAL or -ERANGE for a value that it cannot take.
 */
int urbus_setting_set(const char *bus, enum urbus_setting setting, uint32_t value);

#ifdef __cplusplus
}
#endif

#endif /* URBUS_SETTINGS_H */
