// SPDX-License-Identifier: GPL-2.0-only
#include "core/ldisc.h"

module_urbus_discipline(urbus_modbus_ops, URBUS_LDISC_MODBUS);

MODULE_DESCRIPTION("Modbus RTU line discipline");
MODULE_LICENSE("GPL");
