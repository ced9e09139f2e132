// SPDX-License-Identifier: GPL-2.0-only
/* /sys/class/urbus/: each bus's settings and counters. */
#include <linux/kstrtox.h>
#include <linux/math64.h>
#include <linux/sysfs.h>

#include "bus.h"

/* Eight characters of the longest kind. */
#define URBUS_MAX_IDLE_BITS	96

static struct urbus_bus *to_bus(struct device *dev)
{
	return container_of(dev, struct urbus_bus, dev);
}

static ssize_t protocol_show(struct device *dev, struct device_attribute *attr, char *text)
{
	return sysfs_emit(text, "%s\n", urbus_ops(to_bus(dev))->name);
}
static DEVICE_ATTR_RO(protocol);

static ssize_t tty_show(struct device *dev, struct device_attribute *attr, char *text)
{
	return sysfs_emit(text, "%s\n", to_bus(dev)->tty_name);
}
static DEVICE_ATTR_RO(tty);

static ssize_t baud_show(struct device *dev, struct device_attribute *attr, char *text)
{
	return sysfs_emit(text, "%u\n", READ_ONCE(to_bus(dev)->line.baud));
}
static DEVICE_ATTR_RO(baud);

static const char * const urbus_echo_settings[] = {
	[URBUS_ECHO_UNKNOWN]	= "auto",
	[URBUS_ECHO_PRESENT]	= "on",
	[URBUS_ECHO_ABSENT]	= "off",
};

static ssize_t echo_show(struct device *dev, struct device_attribute *attr, char *text)
{
	return sysfs_emit(text, "%s\n",
			  urbus_echo_settings[READ_ONCE(to_bus(dev)->stream.echo_setting)]);
}

static ssize_t echo_store(struct device *dev, struct device_attribute *attr, const char *text,
			  size_t size)
{
	int setting = sysfs_match_string(urbus_echo_settings, text);
	struct urbus_bus *bus = to_bus(dev);

	if (setting < 0)
		return setting;

	spin_lock_bh(&bus->lock);
	bus->stream.echo_setting = setting;
	bus->stream.echo_detected = URBUS_ECHO_UNKNOWN;
	spin_unlock_bh(&bus->lock);
	return size;
}
static DEVICE_ATTR_RW(echo);

static ssize_t echo_detected_show(struct device *dev, struct device_attribute *attr, char *text)
{
	static const char * const names[] = {
		[URBUS_ECHO_UNKNOWN]	= "unknown",
		[URBUS_ECHO_PRESENT]	= "yes",
		[URBUS_ECHO_ABSENT]	= "no",
	};

	return sysfs_emit(text, "%s\n", names[READ_ONCE(to_bus(dev)->stream.echo_detected)]);
}
static DEVICE_ATTR_RO(echo_detected);

static ssize_t listen_only_show(struct device *dev, struct device_attribute *attr, char *text)
{
	return sysfs_emit(text, "%d\n", READ_ONCE(to_bus(dev)->settings.listen_only));
}

static ssize_t listen_only_store(struct device *dev, struct device_attribute *attr,
				 const char *text, size_t size)
{
	struct urbus_bus *bus = to_bus(dev);
	bool listen_only;
	int err;

	err = kstrtobool(text, &listen_only);
	if (err)
		return err;

	spin_lock_bh(&bus->lock);
	WRITE_ONCE(bus->settings.listen_only, listen_only);
	urbus_bus_run(bus);
	spin_unlock_bh(&bus->lock);
	return size;
}
static DEVICE_ATTR_RW(listen_only);

static u32 urbus_silence_us(const struct urbus_bus *bus)
{
	return DIV_ROUND_UP_ULL(bus->stream.timing.silence_ns, NSEC_PER_USEC);
}

static u32 urbus_slack_us(const struct urbus_bus *bus)
{
	return DIV_ROUND_UP_ULL(bus->stream.timing.slack_ns, NSEC_PER_USEC);
}

/* A setting without @in_force is in force as it was written. */
struct urbus_number_attribute {
	struct device_attribute attr;
	size_t offset;
	u32 limit;
	u32 (*in_force)(const struct urbus_bus *bus);
};

static struct urbus_number_attribute *to_number(struct device_attribute *attr)
{
	return container_of(attr, struct urbus_number_attribute, attr);
}

static u32 *urbus_number_in(struct urbus_bus *bus, const struct urbus_number_attribute *number)
{
	return (void *)&bus->settings + number->offset;
}

static ssize_t urbus_number_show(struct device *dev, struct device_attribute *attr, char *text)
{
	struct urbus_number_attribute *number = to_number(attr);
	struct urbus_bus *bus = to_bus(dev);
	u32 value;

	spin_lock_bh(&bus->lock);
	value = number->in_force ? number->in_force(bus) : *urbus_number_in(bus, number);
	spin_unlock_bh(&bus->lock);
	return sysfs_emit(text, "%u\n", value);
}

static ssize_t urbus_number_store(struct device *dev, struct device_attribute *attr,
				  const char *text, size_t size)
{
	struct urbus_number_attribute *number = to_number(attr);
	struct urbus_bus *bus = to_bus(dev);
	u32 value;
	int err;

	err = kstrtou32(text, 10, &value);
	if (err)
		return err;
	if (value > number->limit)
		return -ERANGE;

	spin_lock_bh(&bus->lock);
	*urbus_number_in(bus, number) = value;
	urbus_line_update_timing(bus);
	urbus_bus_run(bus);
	spin_unlock_bh(&bus->lock);
	return size;
}

#define URBUS_NUMBER_ATTR(name, most, function)						\
	struct urbus_number_attribute number_attr_##name = {				\
		.attr = __ATTR(name, 0644, urbus_number_show, urbus_number_store),	\
		.offset = offsetof(struct urbus_settings, name),			\
		.limit = (most),							\
		.in_force = (function),							\
	}

/* Silence and slack hold up every exchange; the uapi gives the silence in 32 bits of ns. */
static URBUS_NUMBER_ATTR(silence_us, URBUS_MAX_LINE_TIME_US, urbus_silence_us);
static URBUS_NUMBER_ATTR(slack_us, URBUS_MAX_LINE_TIME_US, urbus_slack_us);
static URBUS_NUMBER_ATTR(timeout_us, URBUS_MAX_TIMEOUT_US, urbus_timeout_us);
static URBUS_NUMBER_ATTR(turnaround_us, URBUS_MAX_GAP_US, urbus_turnaround_us);
static URBUS_NUMBER_ATTR(guard_us, URBUS_MAX_TIMEOUT_US, NULL);
static URBUS_NUMBER_ATTR(rts_delay_us, URBUS_MAX_LINE_TIME_US, NULL);
static URBUS_NUMBER_ATTR(rx_trigger, URBUS_WIRE_MAX, NULL);
static URBUS_NUMBER_ATTR(rx_idle_bits, URBUS_MAX_IDLE_BITS, NULL);

static struct attribute *urbus_setting_attrs[] = {
	&dev_attr_protocol.attr,
	&dev_attr_tty.attr,
	&dev_attr_baud.attr,
	&dev_attr_echo.attr,
	&dev_attr_echo_detected.attr,
	&dev_attr_listen_only.attr,
	&number_attr_silence_us.attr.attr,
	&number_attr_slack_us.attr.attr,
	&number_attr_timeout_us.attr.attr,
	&number_attr_turnaround_us.attr.attr,
	&number_attr_guard_us.attr.attr,
	&number_attr_rts_delay_us.attr.attr,
	&number_attr_rx_trigger.attr.attr,
	&number_attr_rx_idle_bits.attr.attr,
	NULL
};

struct urbus_counter_attribute {
	struct device_attribute attr;
	size_t offset;
};

static ssize_t urbus_counter_show(struct device *dev, struct device_attribute *attr, char *text)
{
	size_t offset = container_of(attr, struct urbus_counter_attribute, attr)->offset;
	struct urbus_bus *bus = to_bus(dev);
	u64 count;

	spin_lock_bh(&bus->lock);
	count = *(u64 *)((void *)&bus->counters + offset);
	spin_unlock_bh(&bus->lock);
	return sysfs_emit(text, "%llu\n", count);
}

static ssize_t urbus_recent_show(struct device *dev, struct device_attribute *attr, char *text)
{
	size_t offset = container_of(attr, struct urbus_counter_attribute, attr)->offset;
	struct urbus_bus *bus = to_bus(dev);
	u64 count;

	spin_lock_bh(&bus->lock);
	urbus_bus_age_counters(bus, ktime_get_ns());
	count = *(u64 *)((void *)&bus->counters + offset) -
		*(u64 *)((void *)&bus->recent.starts[bus->recent.oldest] + offset);
	spin_unlock_bh(&bus->lock);
	return sysfs_emit(text, "%llu\n", count);
}

#define URBUS_COUNTER_ATTR(name)					\
	static struct urbus_counter_attribute counter_attr_##name = {	\
		.attr = __ATTR(name, 0444, urbus_counter_show, NULL),	\
		.offset = offsetof(struct urbus_counters, name),	\
	};								\
	static struct urbus_counter_attribute recent_attr_##name = {	\
		.attr = __ATTR(name, 0444, urbus_recent_show, NULL),	\
		.offset = offsetof(struct urbus_counters, name),	\
	};
#define URBUS_COUNTER_ENTRY(name)	&counter_attr_##name.attr.attr,
#define URBUS_RECENT_ENTRY(name)	&recent_attr_##name.attr.attr,

URBUS_COUNTERS(URBUS_COUNTER_ATTR)

static struct attribute *urbus_counter_attrs[] = {
	URBUS_COUNTERS(URBUS_COUNTER_ENTRY)
	NULL
};

static struct attribute *urbus_recent_attrs[] = {
	URBUS_COUNTERS(URBUS_RECENT_ENTRY)
	NULL
};

static const struct attribute_group urbus_setting_group = {
	.attrs	= urbus_setting_attrs,
};

static const struct attribute_group urbus_counter_group = {
	.name	= "statistics",
	.attrs	= urbus_counter_attrs,
};

static const struct attribute_group urbus_recent_group = {
	.name	= "recent",
	.attrs	= urbus_recent_attrs,
};

const struct attribute_group *urbus_groups[] = {
	&urbus_setting_group,
	&urbus_counter_group,
	&urbus_recent_group,
	NULL
};
