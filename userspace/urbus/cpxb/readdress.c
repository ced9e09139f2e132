// SPDX-License-Identifier: GPL-2.0-only
/* Moving a device to another address. */
#include <string.h>

#include "actions.h"
#include "confirm.h"

static bool parse_target(const struct call *call, unsigned int *target)
{
	unsigned int old = call->addresses[0], last;
	char why[URBUS_CPXB_TEXT_SIZE];

	if (urbus_cpxb_address_parse(call->values[0], target, &last, why))
		cpxb_usage("%s: %s", call->action, why);
	else if (*target != last || cpxb_is_broadcast(last))
		cpxb_usage("%s: the new address must be a single one", call->action);
	else if ((*target ^ old) & URBUS_CPXB_SENSOR)
		cpxb_usage("%s: %s", call->action, old & URBUS_CPXB_SENSOR ?
			   "a sensor needs a sensor's address; write sensor:NUMBER" :
			   "this device needs a one-byte address, from 1 to 255");
	else if (*target == old)
		cpxb_usage("%s: the two addresses are the same", call->action);
	else
		return true;
	return false;
}

/* Asked more than once, because one lost reply would leave two devices at one address. */
static bool is_free(unsigned int address)
{
	struct urbus_frame probe = cpxb_bare(CPXB_GET_TYPE_AND_VERSION, address);
	enum cpxb_risk risk = cpxb_assess(&probe, false);
	int status = URBUS_STATUS_TIMEOUT;
	struct device other;

	if (risk == CPXB_REFUSED)
		return false;
	for (unsigned int i = 0; i <= cpxb_given.retries && status == URBUS_STATUS_TIMEOUT; i++)
		status = cpxb_probe_once(address, cpxb_full_timeout_us(), &other);

	if (status == URBUS_STATUS_OK)
		report("%s is taken (%s); choose another address", CPXB_ADDRESS(address),
		       cpxb_model_text(&other, CPXB_TEXT));
	else if (status > 0 && status != URBUS_STATUS_TIMEOUT)
		report("%s may be taken: %s; nothing was changed", CPXB_ADDRESS(address),
		       urbus_status_cause(status));
	return status == URBUS_STATUS_TIMEOUT;
}

int cpxb_run_new_address(const struct call *call)
{
	unsigned int old = call->addresses[0], target;
	struct urbus_frame forget = cpxb_bare(CPXB_FORGET_ADDRESS, old), store;
	struct device device;
	json_t *object;

	if (!parse_target(call, &target))
		return EXIT_USAGE;
	cpxb_note_decimal(call->values[0], target);
	store = cpxb_bare(CPXB_STORE_ADDRESS, target);
	if (!cpxb_open(call->node) || !cpxb_identify(old, &device) ||
	    !cpxb_allows(&device, &forget) || !is_free(target) ||
	    !confirm("the %s at %s will answer only at %s", cpxb_model_text(&device, CPXB_TEXT),
		     CPXB_ADDRESS(old), CPXB_ADDRESS(target)))
		return EXIT_FAILURE;

	/* Either may have worked though its acknowledgment was lost. Only the result counts. */
	cpxb_send(&forget, NULL);
	cpxb_send(&store, NULL);
	if (!cpxb_identify(target, &device)) {
		report("if %s is silent too, send 'store-address %s', or cut the device's power",
		       CPXB_ADDRESS(old), CPXB_ADDRESS(target));
		return EXIT_FAILURE;
	}

	if (common.json) {
		object = cpxb_identity_json(&device);
		json_add_string(object, "was", CPXB_ADDRESS(old));
		print_json(object);
	} else {
		printf("the %s at %s is now at %s\n", cpxb_model_text(&device, CPXB_TEXT),
		       CPXB_ADDRESS(old), CPXB_ADDRESS(target));
	}
	return EXIT_SUCCESS;
}
