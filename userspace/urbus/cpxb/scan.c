// SPDX-License-Identifier: GPL-2.0-only
/* Finding the devices on a bus. */
#include "actions.h"
#include "diagnosis.h"
#include "progress.h"
#include "speed.h"

#define ROW	"%-8s %-10s %-9s "

struct scan {
	const struct call *call;
	unsigned long done;
	unsigned long total;
	unsigned long found;
	unsigned long doubtful;
};

static void print_found(struct scan *scan, const struct device *device, unsigned int baud)
{
	json_t *object;

	progress_clear();
	if (common.json) {
		object = cpxb_identity_json(device);
		json_add_integer(object, "baud", baud);
		print_json(object);
	} else {
		if (!scan->found)
			printf(ROW "BAUD\n", "ADDRESS", "MODEL", "FIRMWARE");
		printf(ROW "%u\n", CPXB_ADDRESS(device->address),
		       cpxb_model_text(device, CPXB_TEXT), cpxb_firmware_text(device, CPXB_TEXT),
		       baud);
	}
	scan->found++;
}

static bool sweep(struct scan *scan, unsigned int baud)
{
	for (size_t i = 0; i < scan->call->address_count; i++) {
		unsigned int address = scan->call->addresses[i];
		struct urbus_frame probe = cpxb_bare(CPXB_GET_TYPE_AND_VERSION, address);
		struct device device;
		int status;

		progress(scan->done++, scan->total, "scanning at %u baud, %lu found", baud,
			 scan->found);
		if (!cpxb_is_unambiguous(&probe))
			continue;

		status = cpxb_probe(address, &device);
		if (status == URBUS_STATUS_OK) {
			print_found(scan, &device, baud);
		} else if (status > 0 && status != URBUS_STATUS_TIMEOUT) {
			progress_clear();
			report("%s at %u baud: %s", CPXB_ADDRESS(address), baud,
			       urbus_status_cause(status));
			scan->doubtful++;
		}
		if (status < 0 || !flush_output())
			return false;
	}
	return true;
}

int cpxb_run_scan(const struct call *call)
{
	struct scan scan = { .call = call, .total = call->address_count };
	struct urbus_info info = {};
	bool finished = true;

	if (!cpxb_open(call->node))
		return EXIT_FAILURE;

	if (cpxb_given.all_speeds) {
		scan.total *= 3;
		for (unsigned int baud = CPXB_FASTEST; finished && baud >= CPXB_SLOWEST; baud /= 2)
			finished = cpxb_set_speed(cpxb_bus, baud) && sweep(&scan, baud);
	} else {
		/* If this fails, so does the first exchange, which says why. */
		urbus_bus_get_info(cpxb_bus, &info);
		finished = sweep(&scan, info.baud);
	}
	progress_clear();
	if (!finished)
		return EXIT_FAILURE;

	if (!scan.found)
		report("no device answered; try %sother addresses, such as sensors' 0x1c00-0x1cff",
		       cpxb_given.all_speeds ? "" : "--all-speeds, or ");
	if (scan.found && !scan.doubtful)
		return EXIT_SUCCESS;
	diagnose(cpxb_bus);
	return EXIT_FAILURE;
}
