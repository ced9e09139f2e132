// SPDX-License-Identifier: GPL-2.0-only
#include "core/ldisc.h"

module_urbus_discipline(urbus_cpxb_ops, URBUS_LDISC_CPXB);

MODULE_DESCRIPTION("CPXB line discipline");
MODULE_LICENSE("GPL");
