// SPDX-License-Identifier: GPL-2.0-only
/* rs485_sim: ttys on simulated half-duplex pairs. See Documentation/rs485_sim.rst. */

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/device.h>
#include <linux/module.h>
#include <linux/slab.h>

#include "sim.h"

static unsigned int wires = 4;
module_param(wires, uint, 0444);
MODULE_PARM_DESC(wires, "Number of wires (1 to " __stringify(SIM_MAX_WIRES) ", default 4)");

static unsigned int ports = 4;
module_param(ports, uint, 0444);
MODULE_PARM_DESC(ports, "Ports on each wire (1 to " __stringify(SIM_MAX_PORTS) ", default 4)");

static struct class sim_class = {
	.name = KBUILD_MODNAME,
};

static struct sim_wire *sim_wires[SIM_MAX_WIRES];
static unsigned int sim_major;

/* No port is open, since an open one holds the module. */
static void sim_wire_destroy(struct sim_wire *wire)
{
	unsigned int i;

	for (i = 0; i < wire->port_count; i++)
		sim_port_unregister(&wire->ports[i]);
	if (!IS_ERR(wire->device))
		device_unregister(wire->device);

	sim_responder_clear(wire);
	hrtimer_cancel(&wire->timer);

	for (i = 0; i < wire->port_count; i++)
		tty_port_destroy(&wire->ports[i].tty_port);
	kvfree(wire->ports);
	kvfree(wire);
}

/* On failure, the caller destroys what is in sim_wires[]. */
static int sim_wire_create(unsigned int index)
{
	struct sim_wire *wire;
	unsigned int i;
	int error;

	wire = kvzalloc(sizeof(*wire), GFP_KERNEL);
	if (!wire)
		return -ENOMEM;

	wire->ports = kvcalloc(ports, sizeof(*wire->ports), GFP_KERNEL);
	if (!wire->ports) {
		kvfree(wire);
		return -ENOMEM;
	}

	sim_wire_init(wire);
	wire->port_count = ports;
	for (i = 0; i < ports; i++)
		sim_port_init(wire, index, i);
	sim_wires[index] = wire;

	wire->device = device_create_with_groups(&sim_class, NULL, 0, wire, sim_wire_groups,
						 "wire%u", index);
	error = PTR_ERR_OR_ZERO(wire->device);
	for (i = 0; i < ports && !error; i++)
		error = sim_port_register(&wire->ports[i], &sim_major, index * ports + i);
	return error;
}

static void sim_destroy(void)
{
	unsigned int i;

	for (i = 0; i < wires && sim_wires[i]; i++)
		sim_wire_destroy(sim_wires[i]);
	class_unregister(&sim_class);
}

static int __init sim_init(void)
{
	unsigned int i;
	int error;

	if (!wires || wires > SIM_MAX_WIRES || !ports || ports > SIM_MAX_PORTS) {
		pr_err("wires must be 1 to %d, and ports 1 to %d\n", SIM_MAX_WIRES, SIM_MAX_PORTS);
		return -EINVAL;
	}

	error = class_register(&sim_class);
	if (error)
		return error;

	for (i = 0; i < wires && !error; i++)
		error = sim_wire_create(i);

	/* A port may be open already, and a failed load would free it under its user. */
	if (error && sim_major) {
		pr_err("some ports are missing (%pe); load the module again\n", ERR_PTR(error));
		return 0;
	}
	if (error)
		sim_destroy();
	return error;
}
module_init(sim_init);

static void __exit sim_exit(void)
{
	sim_destroy();
}
module_exit(sim_exit);

MODULE_DESCRIPTION("Simulated RS-485 wires with real timing");
MODULE_LICENSE("GPL");
