// SPDX-License-Identifier: GPL-2.0-only
#include "bus/bus.h"
#include "module.h"

const struct module *const modules[] = {
	&daemon_module,
	&journal_module,
	&export_module,
	&retention_module,
	&parking_module,
	&ttim_module,
	&modbus_module,
	&bus_module,
	&indra_module,
	&eco_module,
	NULL
};
