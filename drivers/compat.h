/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Every difference between the supported kernels, 6.1 to 7.3.
 *
 * Stable series take backports, so a feature is probed for where the compiler
 * can see it. A version test is used only where both forms exist around the
 * chosen version, or where the change touched every driver.
 */
#ifndef URBUS_COMPAT_H
#define URBUS_COMPAT_H

#include <linux/hrtimer.h>
#include <linux/types.h>
#include <linux/version.h>
#include <net/genetlink.h>

/* hex2bin() is here. In Linux 7, <linux/kernel.h> no longer brings it. */
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 12, 0)
#include <linux/hex.h>
#endif

/* hrtimer_setup() came in 6.13, and hrtimer_init() went in 6.15. */
static inline void urbus_hrtimer_setup(struct hrtimer *timer,
				       enum hrtimer_restart (*function)(struct hrtimer *),
				       clockid_t clock, enum hrtimer_mode mode)
{
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 13, 0)
	hrtimer_setup(timer, function, clock, mode);
#else
	hrtimer_init(timer, clock, mode);
	timer->function = function;
#endif
}

/*
 * void receive_buf(tty, const urbus_tty_char *, const urbus_tty_flag *, urbus_tty_count);
 * urbus_tty_written write(tty, const urbus_tty_char *, urbus_tty_count);
 */
#define urbus_tty_char		u8
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 6, 0)
#define urbus_tty_flag		u8
#define urbus_tty_count		size_t
#define urbus_tty_written	ssize_t
#else
#define urbus_tty_flag		char
#define urbus_tty_count		int
#define urbus_tty_written	int
#endif

/* The flags of a multicast group that only CAP_NET_ADMIN may join. */
#ifdef GENL_MCAST_CAP_NET_ADMIN
#define URBUS_GENL_MCAST_ADMIN	GENL_MCAST_CAP_NET_ADMIN
#else
#define URBUS_GENL_MCAST_ADMIN	GENL_UNS_ADMIN_PERM
#endif

#define URBUS_GENL_CAN_EXCLUDE	(LINUX_VERSION_CODE >= KERNEL_VERSION(6, 8, 0))

/* Multicast to those members that @excluded does not reject, if the kernel can; else to all. */
static inline void urbus_genl_multicast(const struct genl_family *family, struct sk_buff *skb,
					unsigned int group,
					int (*excluded)(struct sock *, struct sk_buff *, void *))
{
#if URBUS_GENL_CAN_EXCLUDE
	genlmsg_multicast_netns_filtered(family, &init_net, skb, 0, group, GFP_KERNEL, excluded,
					 NULL);
#else
	genlmsg_multicast(family, skb, 0, group, GFP_KERNEL);
#endif
}

#endif /* URBUS_COMPAT_H */
