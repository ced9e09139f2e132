// SPDX-License-Identifier: GPL-2.0-only
/*
 * The generic netlink family. Events arise where nothing may be allocated, so
 * they wait in a fixed queue for a worker to send them.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/capability.h>
#include <net/genetlink.h>
#include <net/sock.h>

#include "bus.h"
#include "compat.h"

#define URBUS_ERRORS_PER_SECOND	10
/* Room for every attribute, with the longest request and reply. */
#define URBUS_MESSAGE_SIZE	(2 * URBUS_MAX_DATA + 2 * URBUS_NAME_SIZE + 16 * URBUS_ATTR_MAX)

enum urbus_group {
	URBUS_GROUP_EVENTS,
	URBUS_GROUP_VALUES,
};

static struct genl_family urbus_family;

/* The group of values has a member whose privilege was never checked, and cannot be. */
static bool urbus_values_overheard __ro_after_init;

static enum urbus_group urbus_group_of(u8 command)
{
	return command == URBUS_CMD_VALUE_CHANGED ? URBUS_GROUP_VALUES : URBUS_GROUP_EVENTS;
}

static int urbus_put_identity(struct sk_buff *skb, struct urbus_bus *bus)
{
	return nla_put_string(skb, URBUS_ATTR_BUS_NAME, dev_name(&bus->dev)) ||
	       nla_put_u32(skb, URBUS_ATTR_PROTOCOL, urbus_ops(bus)->id);
}

static int urbus_put_port(struct sk_buff *skb, struct urbus_bus *bus)
{
	return nla_put_string(skb, URBUS_ATTR_TTY, bus->tty_name) ||
	       nla_put_u32(skb, URBUS_ATTR_BAUD, READ_ONCE(bus->line.baud));
}

static int urbus_put_time(struct sk_buff *skb, s64 time_ns)
{
	return nla_put_u64_64bit(skb, URBUS_ATTR_TIMESTAMP, time_ns, URBUS_ATTR_PAD);
}

static int urbus_put_event(struct sk_buff *skb, const struct urbus_event *event)
{
	const struct urbus_frame *request = &event->request;

	if (urbus_put_time(skb, event->time_ns) ||
	    nla_put_u8(skb, URBUS_ATTR_STATUS, event->status) ||
	    (event->lost && nla_put_u32(skb, URBUS_ATTR_LOST, event->lost)) ||
	    (event->suppressed && nla_put_u32(skb, URBUS_ATTR_SUPPRESSED, event->suppressed)))
		return -EMSGSIZE;

	if (event->has_request &&
	    (nla_put_u16(skb, URBUS_ATTR_ADDRESS, request->address) ||
	     nla_put_u8(skb, URBUS_ATTR_FUNCTION, request->function) ||
	     (request->flags & URBUS_FRAME_WIDE && nla_put_flag(skb, URBUS_ATTR_WIDE))))
		return -EMSGSIZE;

	if (urbus_group_of(event->command) == URBUS_GROUP_VALUES &&
	    (nla_put(skb, URBUS_ATTR_REQUEST, request->length, request->data) ||
	     nla_put(skb, URBUS_ATTR_DATA, event->data_length, event->data)))
		return -EMSGSIZE;
	return 0;
}

/* The group's flags do not stop a socket that joined its number before the family had it. */
static int urbus_is_unprivileged(struct sock *member, struct sk_buff *skb, void *unused)
{
	const struct file *opened = member->sk_socket->file;

	return opened && !file_ns_capable(opened, &init_user_ns, CAP_NET_ADMIN);
}

/* Send @event or, given none, @command about the bus itself. */
static int urbus_multicast(struct urbus_bus *bus, u8 command, const struct urbus_event *event)
{
	struct sk_buff *skb = genlmsg_new(URBUS_MESSAGE_SIZE, GFP_KERNEL);
	enum urbus_group group = urbus_group_of(command);
	void *header;

	if (!skb) {
		genl_set_err(&urbus_family, &init_net, 0, group, -ENOBUFS);
		return -ENOMEM;
	}

	header = genlmsg_put(skb, 0, 0, &urbus_family, 0, command);
	if (!header || urbus_put_identity(skb, bus) ||
	    (event ? urbus_put_event(skb, event) :
		     urbus_put_port(skb, bus) || urbus_put_time(skb, ktime_get_ns()))) {
		nlmsg_free(skb);
		return -EMSGSIZE;
	}

	genlmsg_end(skb, header);
	/* A listener whose socket is full learns of it by ENOBUFS. */
	urbus_genl_multicast(&urbus_family, skb, group,
			     group == URBUS_GROUP_VALUES ? urbus_is_unprivileged : NULL);
	return 0;
}

void urbus_event_bus(struct urbus_bus *bus, enum urbus_genl_command command)
{
	urbus_multicast(bus, command, NULL);
}

static void urbus_events_work(struct work_struct *work)
{
	struct urbus_bus *bus = container_of(work, struct urbus_bus, events.work);
	struct urbus_events *events = &bus->events;
	int err;

	spin_lock_bh(&bus->lock);
	while (kfifo_out(&events->queue, &events->outgoing, 1)) {
		spin_unlock_bh(&bus->lock);
		err = urbus_multicast(bus, events->outgoing.command, &events->outgoing);
		cond_resched();
		spin_lock_bh(&bus->lock);
		bus->counters.lost_events += !!err;
	}
	spin_unlock_bh(&bus->lock);
}

void urbus_events_init(struct urbus_bus *bus)
{
	INIT_WORK(&bus->events.work, urbus_events_work);
	INIT_KFIFO(bus->events.queue);
}

static bool urbus_error_is_allowed(struct urbus_events *events)
{
	s64 now = ktime_get_ns();

	if (now - events->window_ns >= NSEC_PER_SEC) {
		events->window_ns = now;
		events->in_window = 0;
	}
	if (events->in_window == URBUS_ERRORS_PER_SECOND) {
		events->suppressed++;
		return false;
	}
	events->in_window++;
	return true;
}

/* Queue an event about @outcome, and about @request if there is one. */
void urbus_event(struct urbus_bus *bus, enum urbus_genl_command command,
		 const struct urbus_wire *request, const struct urbus_record *outcome)
{
	struct urbus_events *events = &bus->events;
	struct urbus_event *event = &events->incoming;

	lockdep_assert_held(&bus->lock);

	if (!genl_has_listeners(&urbus_family, &init_net, urbus_group_of(command)) ||
	    (command == URBUS_CMD_ERROR && !urbus_error_is_allowed(events)))
		return;
	if (command == URBUS_CMD_VALUE_CHANGED && urbus_values_overheard) {
		bus->counters.lost_events++;
		return;
	}
	if (kfifo_is_full(&events->queue)) {
		events->lost++;
		bus->counters.lost_events++;
		return;
	}

	memset(event, 0, sizeof(*event));
	event->command = command;
	event->status = outcome->status;
	event->time_ns = outcome->timestamp_ns;
	swap(event->lost, events->lost);
	if (command == URBUS_CMD_ERROR)
		swap(event->suppressed, events->suppressed);
	event->has_request = request;
	if (request)
		urbus_frame_decode(bus, request, &event->request);
	event->data_length = outcome->frame.length;
	memcpy(event->data, outcome->frame.data, outcome->frame.length);

	kfifo_in(&events->queue, event, 1);
	schedule_work(&events->work);
}

static int urbus_put_bus(struct sk_buff *skb, struct urbus_bus *bus, u32 port, u32 sequence,
			 int flags)
{
	void *header = genlmsg_put(skb, port, sequence, &urbus_family, flags, URBUS_CMD_GET_BUS);

	if (!header)
		return -EMSGSIZE;
	if (urbus_put_identity(skb, bus) || urbus_put_port(skb, bus)) {
		genlmsg_cancel(skb, header);
		return -EMSGSIZE;
	}
	genlmsg_end(skb, header);
	return 0;
}

static int urbus_reply_bus(struct urbus_bus *bus, struct genl_info *info)
{
	struct sk_buff *skb = genlmsg_new(URBUS_MESSAGE_SIZE, GFP_KERNEL);
	int err;

	if (!skb)
		return -ENOMEM;

	err = urbus_put_bus(skb, bus, info->snd_portid, info->snd_seq, 0);
	if (err) {
		nlmsg_free(skb);
		return err;
	}
	return genlmsg_reply(skb, info);
}

static int urbus_get_bus(struct sk_buff *request, struct genl_info *info)
{
	struct urbus_bus *bus;
	unsigned long minor;
	int err;

	if (GENL_REQ_ATTR_CHECK(info, URBUS_ATTR_BUS_NAME))
		return -EINVAL;

	for (minor = 0; (bus = urbus_bus_get_next(&minor)); minor++) {
		if (!nla_strcmp(info->attrs[URBUS_ATTR_BUS_NAME], dev_name(&bus->dev))) {
			err = urbus_reply_bus(bus, info);
			put_device(&bus->dev);
			return err;
		}
		put_device(&bus->dev);
	}

	GENL_SET_ERR_MSG(info, "no such bus");
	return -ENODEV;
}

static int urbus_dump_buses(struct sk_buff *skb, struct netlink_callback *callback)
{
	unsigned long minor = callback->args[0];
	struct urbus_bus *bus;
	int err;

	for (; (bus = urbus_bus_get_next(&minor)); minor++) {
		err = urbus_put_bus(skb, bus, NETLINK_CB(callback->skb).portid,
				    callback->nlh->nlmsg_seq, NLM_F_MULTI);
		put_device(&bus->dev);
		if (err)
			break;
		callback->args[0] = minor + 1;
	}
	return skb->len;
}

static const struct nla_policy urbus_policy[] = {
	[URBUS_ATTR_BUS_NAME] = { .type = NLA_NUL_STRING, .len = URBUS_NAME_SIZE - 1 },
};

static const struct genl_small_ops urbus_genl_ops[] = {
	{
		.cmd	= URBUS_CMD_GET_BUS,
		.doit	= urbus_get_bus,
		.dumpit	= urbus_dump_buses,
	},
};

static const struct genl_multicast_group urbus_genl_groups[] = {
	[URBUS_GROUP_EVENTS] = { .name = URBUS_GENL_GROUP_EVENTS },
	[URBUS_GROUP_VALUES] = { .name = URBUS_GENL_GROUP_VALUES, .flags = URBUS_GENL_MCAST_ADMIN },
};

static struct genl_family urbus_family __ro_after_init = {
	.name		= URBUS_GENL_NAME,
	.version	= URBUS_GENL_VERSION,
	.maxattr	= ARRAY_SIZE(urbus_policy) - 1,
	.policy		= urbus_policy,
	.module		= THIS_MODULE,
	.small_ops	= urbus_genl_ops,
	.n_small_ops	= ARRAY_SIZE(urbus_genl_ops),
	.mcgrps		= urbus_genl_groups,
	.n_mcgrps	= ARRAY_SIZE(urbus_genl_groups),
};

int __init urbus_netlink_register(void)
{
	int err = genl_register_family(&urbus_family);

	if (err || URBUS_GENL_CAN_EXCLUDE)
		return err;

	/* Unregistering empties the group, so loading the module again is the cure. */
	urbus_values_overheard = genl_has_listeners(&urbus_family, &init_net, URBUS_GROUP_VALUES);
	if (urbus_values_overheard)
		pr_warn("no values go to netlink: a socket joined their group before this module was loaded\n");
	return 0;
}

void urbus_netlink_unregister(void)
{
	genl_unregister_family(&urbus_family);
}
