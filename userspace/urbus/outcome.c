// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>

#include "cli/output.h"
#include "devices/buses.h"
#include "diagnosis.h"
#include "outcome.h"
#include "rules.h"

bool outcome_succeeded(const struct urbus_record *result)
{
	return result->status == URBUS_STATUS_OK || result->status == URBUS_STATUS_SENT;
}

/* Whether the exchange failed on the wire, in a way that a retry might have cured. */
static bool deserved_retry(const struct urbus_record *result)
{
	if (result->detail)
		return false;
	return result->status == URBUS_STATUS_TIMEOUT || result->status == URBUS_STATUS_NOISE ||
	       result->status == URBUS_STATUS_FRAMING || result->status == URBUS_STATUS_CHECKSUM;
}

void explain_outcome(const struct urbus_bus *bus, const char *subject,
		     const struct urbus_request *request, const struct urbus_record *result)
{
	char text[URBUS_CAUSE_SIZE];
	const char *cause = urbus_record_cause(result, text);
	const char *cure = urbus_record_cure(result);

	if (deserved_retry(result) && result->status != URBUS_STATUS_TIMEOUT &&
	    diagnose_duplicate(subject, urbus_cpxb_address_of(&request->frame), result->attempts))
		return;

	if (result->flags & URBUS_RECORD_F_UNCONFIRMED)
		report("%s: warning: unconfirmed: %s; %s " URBUS_SYSFS_DIRECTORY "/%s/echo",
		       subject, "the reply is a copy of the request, and may be this port's echo",
		       "read from a device first, or write on or off to", urbus_bus_name(bus));

	if (result->status == URBUS_STATUS_EXCEPTION)
		report("%s: %s with exception %02x (%s); %s", subject, cause, result->frame.data[0],
		       urbus_exception_name(result->frame.data[0]), cure);
	else if (result->status == URBUS_STATUS_LISTEN_ONLY)
		report("%s: %s; %s, " URBUS_SYSFS_DIRECTORY "/%s/listen_only", subject, cause, cure,
		       urbus_bus_name(bus));
	else if (!outcome_succeeded(result))
		report("%s: %s; %s", subject, cause, cure);

	if (request->retries && result->attempts == 1 && deserved_retry(result))
		report("%s: not retried, because the device might act on it twice%s", subject,
		       lacks_repeatable(urbus_bus_protocol(bus), request) ?
		       "; if that is harmless, add --repeatable" : "");

	if (deserved_retry(result) || result->status == URBUS_STATUS_CONFLICT ||
	    result->status == URBUS_STATUS_BUSY || result->status == URBUS_STATUS_DOUBTFUL)
		diagnose(bus);
}

void explain_refusal(const struct urbus_bus *bus, const char *subject,
		     const struct urbus_request *request, int error)
{
	enum urbus_protocol id = urbus_bus_protocol(bus);
	const char *protocol = urbus_protocol_name(id);
	const struct urbus_frame *frame = &request->frame;

	if (error == -EMSGSIZE)
		report("%s: refused: %u bytes of data are too many for %s; split the request",
		       subject, frame->length, protocol);
	else if (error != -EINVAL)
		explain_bus_error(bus, error);
	else if ((frame->flags & URBUS_FRAME_WIDE) && id != URBUS_PROTOCOL_CPXB)
		report("%s: refused: four address digits mean a CPXB sensor; give two for %s",
		       subject, protocol);
	else
		report("%s: refused: %s has no function %02x with %u data byte%s; %s", subject,
		       protocol, frame->function, frame->length, frame->length == 1 ? "" : "s",
		       "check the frame, leave out its checksum, or add --raw to send it "
		       "unchecked");
}
