/* SPDX-License-Identifier: GPL-2.0-only */
/* How a protocol's module offers its line discipline. */
#ifndef URBUS_LDISC_H
#define URBUS_LDISC_H

#include <linux/idr.h>
#include <linux/module.h>
#include <linux/tty.h>
#include <linux/tty_ldisc.h>

#include "protocol/protocol.h"

/**
 * struct urbus_discipline - a protocol as a line discipline
 * @protocol: its operations
 * @ldisc: the module sets the name and owner, the core the rest
 * @numbers: the N of its buses
 */
struct urbus_discipline {
	const struct urbus_protocol_ops *protocol;
	struct tty_ldisc_ops ldisc;
	struct ida numbers;
};

int urbus_discipline_register(struct urbus_discipline *discipline, int number);
void urbus_discipline_unregister(struct urbus_discipline *discipline);

/* All of a protocol's module, but for its description and licence. */
#define module_urbus_discipline(ops, default_number)				\
	static int ldisc = default_number;					\
	module_param(ldisc, int, 0444);						\
	MODULE_PARM_DESC(ldisc, "Line discipline number");			\
	MODULE_ALIAS_LDISC(default_number);					\
										\
	static struct urbus_discipline discipline = {				\
		.protocol = &(ops),						\
		.ldisc = { .name = KBUILD_MODNAME, .owner = THIS_MODULE },	\
	};									\
										\
	static int __init discipline_init(void)					\
	{									\
		return urbus_discipline_register(&discipline, ldisc);		\
	}									\
	module_init(discipline_init);						\
										\
	static void __exit discipline_exit(void)				\
	{									\
		urbus_discipline_unregister(&discipline);			\
	}									\
	module_exit(discipline_exit)

#endif /* URBUS_LDISC_H */
