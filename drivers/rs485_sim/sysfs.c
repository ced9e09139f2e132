// SPDX-License-Identifier: GPL-2.0-only
/* /sys/class/tty/ttyRS<wire><letter>/ and /sys/class/rs485_sim/wire<N>/ */

#include <linux/ctype.h>
#include <linux/device.h>
#include <linux/kernel.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <linux/sysfs.h>

#include "../compat.h"
#include "sim.h"

static int sim_parse_number(const char *text, unsigned int min, unsigned int max,
			    unsigned int *value)
{
	int error = kstrtouint(text, 10, value);

	if (error)
		return error;
	return *value < min || *value > max ? -ERANGE : 0;
}

/* A number from @min to @max, shown from @offset in the driver data and stored by name_set(). */
#define SIM_SETTING(name, offset, min, max)						\
static ssize_t name##_show(struct device *dev, struct device_attribute *attr, char *buf)\
{											\
	const unsigned int *value = dev_get_drvdata(dev) + (offset);			\
											\
	return sysfs_emit(buf, "%u\n", READ_ONCE(*value));				\
}											\
static ssize_t name##_store(struct device *dev, struct device_attribute *attr,		\
			    const char *buf, size_t count)				\
{											\
	unsigned int value;								\
	int error = sim_parse_number(buf, min, max, &value);				\
											\
	if (!error)									\
		name##_set(dev_get_drvdata(dev), value);				\
	return error ?: count;								\
}											\
static DEVICE_ATTR_RW(name)

/* Writing 1 calls @action. */
#define SIM_ACTION(name, file, action)							\
static ssize_t name##_store(struct device *dev, struct device_attribute *attr,		\
			    const char *buf, size_t count)				\
{											\
	unsigned int value;								\
	int error = sim_parse_number(buf, 1, 1, &value);				\
											\
	if (!error)									\
		action(dev_get_drvdata(dev));						\
	return error ?: count;								\
}											\
static struct device_attribute dev_attr_##name = __ATTR(file, 0200, NULL, name##_store)

/* A port shows its own statistics. A wire, which has no node, shows its responder's. */
static struct sim_statistics sim_statistics_of(struct device *dev)
{
	struct sim_port *port = dev->devt ? dev_get_drvdata(dev) : NULL;
	struct sim_wire *wire = port ? port->wire : dev_get_drvdata(dev);
	struct sim_statistics statistics;

	sim_wire_enter(wire);
	statistics = port ? port->tx.statistics : wire->responder.tx.statistics;
	sim_wire_leave(wire);
	return statistics;
}

/* Until @needed is nonzero there is no such value, and a 0 would pass for one. */
#define SIM_STATISTIC(name, value, needed)						\
static ssize_t name##_show(struct device *dev, struct device_attribute *attr, char *buf)\
{											\
	struct sim_statistics statistics = sim_statistics_of(dev);			\
											\
	return (needed) ? sysfs_emit(buf, "%llu\n", (value)) : -ENODATA;		\
}											\
static DEVICE_ATTR_RO(name)

SIM_STATISTIC(frames, statistics.frames, true);
SIM_STATISTIC(bytes, statistics.bytes, true);
SIM_STATISTIC(collisions, statistics.collisions, true);
SIM_STATISTIC(min_silence_ns, statistics.min_silence_ns, statistics.frames);
SIM_STATISTIC(total_silence_ns, statistics.total_silence_ns, true);
SIM_STATISTIC(first_ns, statistics.first_ns, statistics.frames);
SIM_STATISTIC(last_ns, statistics.last_ns, statistics.bytes);

static struct attribute *sim_statistics_attributes[] = {
	&dev_attr_frames.attr,
	&dev_attr_bytes.attr,
	&dev_attr_collisions.attr,
	&dev_attr_min_silence_ns.attr,
	&dev_attr_total_silence_ns.attr,
	&dev_attr_first_ns.attr,
	&dev_attr_last_ns.attr,
	NULL
};

static void sim_receiver_set(struct sim_port *port, unsigned int *setting, unsigned int value)
{
	sim_wire_enter(port->wire);
	/* The FIFO must stay below its threshold, whatever that becomes. */
	sim_receiver_deliver(port);
	WRITE_ONCE(*setting, value);
	sim_wire_leave(port->wire);
}

static void echo_set(struct sim_port *port, unsigned int value)
{
	sim_receiver_set(port, &port->rx.echo, value);
}

static void rx_trigger_set(struct sim_port *port, unsigned int value)
{
	sim_receiver_set(port, &port->rx.trigger, value);
}

static void rx_batch_us_set(struct sim_port *port, unsigned int value)
{
	sim_receiver_set(port, &port->rx.batch_us, value);
}

static void tx_stall_set(struct sim_port *port, unsigned int value)
{
	sim_port_stall(port, value);
}

static void usb_serial_set(struct sim_port *port, unsigned int value)
{
	sim_port_set_usb_serial(port, value);
}

static void lacks_set(struct sim_port *port, unsigned int value)
{
	WRITE_ONCE(port->lacks, value);
}

static void sim_port_hang_up(struct sim_port *port)
{
	struct tty_struct *tty = tty_port_tty_get(&port->tty_port);

	if (tty) {
		tty_vhangup(tty);
		tty_kref_put(tty);
	}
}

static void sim_port_reset(struct sim_port *port)
{
	sim_wire_enter(port->wire);
	port->tx.statistics = (struct sim_statistics){};
	sim_wire_leave(port->wire);
}

SIM_SETTING(echo, offsetof(struct sim_port, rx.echo), 0, 1);
SIM_SETTING(rx_trigger, offsetof(struct sim_port, rx.trigger), 1, SIM_FIFO_SIZE);
SIM_SETTING(rx_batch_us, offsetof(struct sim_port, rx.batch_us), 0, SIM_MAX_BATCH_US);
SIM_SETTING(tx_stall, offsetof(struct sim_port, stalled), 0, 1);
SIM_SETTING(usb_serial, offsetof(struct sim_port, usb_serial), 0, SIM_USB_SERIAL_DORMANT);
SIM_SETTING(lacks, offsetof(struct sim_port, lacks), 0, SIM_LACKS_ALL);
SIM_ACTION(hangup, hangup, sim_port_hang_up);
SIM_ACTION(port_reset, reset, sim_port_reset);

static struct attribute *sim_port_attributes[] = {
	&dev_attr_echo.attr,
	&dev_attr_rx_trigger.attr,
	&dev_attr_rx_batch_us.attr,
	&dev_attr_tx_stall.attr,
	&dev_attr_usb_serial.attr,
	&dev_attr_lacks.attr,
	&dev_attr_hangup.attr,
	&dev_attr_port_reset.attr,
	NULL
};

const struct attribute_group *sim_port_groups[] = {
	&(const struct attribute_group){ .attrs = sim_port_attributes },
	&(const struct attribute_group){ .name = "statistics", .attrs = sim_statistics_attributes },
	NULL
};

static void seed_set(struct sim_wire *wire, unsigned int value)
{
	sim_wire_enter(wire);
	WRITE_ONCE(wire->seed, value);
	prandom_seed_state(&wire->random, value);
	sim_wire_restart_noise(wire);
	sim_wire_leave(wire);
}

static void error_ppm_set(struct sim_wire *wire, unsigned int value)
{
	sim_wire_enter(wire);
	WRITE_ONCE(wire->error_ppm, value);
	sim_wire_leave(wire);
}

static void noise_interval_us_set(struct sim_wire *wire, unsigned int value)
{
	sim_wire_enter(wire);
	WRITE_ONCE(wire->noise_interval_us, value);
	sim_wire_restart_noise(wire);
	sim_wire_leave(wire);
}

static void sim_wire_reset(struct sim_wire *wire)
{
	unsigned int i;

	sim_wire_enter(wire);
	for (i = 0; i < wire->port_count; i++)
		wire->ports[i].tx.statistics = (struct sim_statistics){};
	wire->responder.tx.statistics = (struct sim_statistics){};
	wire->responder.unanswered = 0;
	sim_wire_leave(wire);
}

/* Parse a word of hex digits into at most SIM_MAX_FRAME bytes. Returns how many. */
static int sim_parse_frame(const char *word, size_t digits, u8 *bytes)
{
	if (!digits || digits % 2)
		return -EINVAL;
	if (digits / 2 > SIM_MAX_FRAME)
		return -EMSGSIZE;
	return hex2bin(bytes, word, digits / 2) ?: digits / 2;
}

/* Parse hex bytes, any of which may follow a '!' to have a framing error. Returns how many. */
static int sim_parse_characters(const char *text, u16 *characters)
{
	int count = 0;

	for (text = skip_spaces(text); *text; text = skip_spaces(text + 2)) {
		bool broken = *text == '!';
		u8 byte;

		text += broken;
		if (hex2bin(&byte, text, 1))
			return -EINVAL;
		if (count == SIM_MAX_FRAME)
			return -EMSGSIZE;
		characters[count++] = broken ? byte | SIM_FRAMING_ERROR : byte;
	}
	return count ?: -EINVAL;
}

static ssize_t inject_store(struct device *dev, struct device_attribute *attr, const char *buf,
			    size_t count)
{
	u16 *characters = kmalloc_array(SIM_MAX_FRAME, sizeof(*characters), GFP_KERNEL);
	struct sim_wire *wire = dev_get_drvdata(dev);
	int result;

	if (!characters)
		return -ENOMEM;

	result = sim_parse_characters(buf, characters);
	if (result > 0) {
		sim_wire_enter(wire);
		result = sim_wire_inject(wire, characters, result);
		sim_wire_leave(wire);
	}
	kfree(characters);
	return result ?: count;
}

SIM_SETTING(seed, offsetof(struct sim_wire, seed), 0, U32_MAX);
SIM_SETTING(error_ppm, offsetof(struct sim_wire, error_ppm), 0, SIM_PPM);
SIM_SETTING(noise_interval_us, offsetof(struct sim_wire, noise_interval_us), 0, SIM_MAX_DELAY_US);
SIM_ACTION(wire_reset, reset, sim_wire_reset);
static DEVICE_ATTR_WO(inject);

static struct attribute *sim_wire_attributes[] = {
	&dev_attr_seed.attr,
	&dev_attr_error_ppm.attr,
	&dev_attr_noise_interval_us.attr,
	&dev_attr_inject.attr,
	&dev_attr_wire_reset.attr,
	NULL
};

/* Parse the hex word at @text, and move on to the next word. */
static int sim_take_frame(const char **text, u8 *bytes)
{
	const char *word = skip_spaces(*text);
	size_t digits = strcspn(word, " \t\n");

	*text = skip_spaces(word + digits);
	return sim_parse_frame(word, digits, bytes);
}

static int sim_add_row(struct sim_wire *wire, const char *line, u8 *bytes)
{
	int request_length, reply_length;
	unsigned int delay_us;

	request_length = sim_take_frame(&line, bytes);
	if (request_length < 0)
		return request_length;
	reply_length = sim_take_frame(&line, bytes + request_length);
	if (reply_length < 0)
		return reply_length;

	return sim_parse_number(line, 0, SIM_MAX_DELAY_US, &delay_us) ?:
	       sim_responder_add(wire, bytes, request_length, reply_length, delay_us);
}

static int sim_remove_row(struct sim_wire *wire, const char *line, u8 *bytes)
{
	int length = sim_take_frame(&line, bytes);

	if (length < 0)
		return length;
	return *line ? -EINVAL : sim_responder_remove(wire, bytes, length);
}

/* Take only the first line. The writer comes back with the rest, so cat can load a table. */
static ssize_t sim_store_line(struct device *dev, const char *buf, size_t count,
			      int (*apply)(struct sim_wire *wire, const char *line, u8 *bytes))
{
	size_t length = min(strcspn(buf, "\n") + 1, count);
	char *line = kmemdup_nul(buf, length, GFP_KERNEL);
	u8 *bytes = kmalloc_array(2, SIM_MAX_FRAME, GFP_KERNEL);
	int error = line && bytes ? apply(dev_get_drvdata(dev), strim(line), bytes) : -ENOMEM;

	kfree(bytes);
	kfree(line);
	return error ?: length;
}

static ssize_t add_store(struct device *dev, struct device_attribute *attr, const char *buf,
			 size_t count)
{
	return sim_store_line(dev, buf, count, sim_add_row);
}

static ssize_t remove_store(struct device *dev, struct device_attribute *attr, const char *buf,
			    size_t count)
{
	return sim_store_line(dev, buf, count, sim_remove_row);
}

static ssize_t rows_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct sim_wire *wire = dev_get_drvdata(dev);
	unsigned int rows;

	sim_wire_enter(wire);
	rows = wire->responder.row_count;
	sim_wire_leave(wire);
	return sysfs_emit(buf, "%u\n", rows);
}

static ssize_t unanswered_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct sim_wire *wire = dev_get_drvdata(dev);
	u64 unanswered;

	sim_wire_enter(wire);
	unanswered = wire->responder.unanswered;
	sim_wire_leave(wire);
	return sysfs_emit(buf, "%llu\n", unanswered);
}

static DEVICE_ATTR_WO(add);
static DEVICE_ATTR_WO(remove);
SIM_ACTION(clear, clear, sim_responder_clear);
static DEVICE_ATTR_RO(rows);
static DEVICE_ATTR_RO(unanswered);

static struct attribute *sim_responder_attributes[] = {
	&dev_attr_add.attr,
	&dev_attr_remove.attr,
	&dev_attr_clear.attr,
	&dev_attr_rows.attr,
	&dev_attr_unanswered.attr,
	NULL
};

const struct attribute_group *sim_wire_groups[] = {
	&(const struct attribute_group){ .attrs = sim_wire_attributes },
	&(const struct attribute_group){ .name = "responder", .attrs = sim_responder_attributes },
	&(const struct attribute_group){
		.name = "responder_statistics",
		.attrs = sim_statistics_attributes,
	},
	NULL
};
