// SPDX-License-Identifier: LGPL-2.1-or-later
/* Eco-SICDV messages, both ways, from one table. */
#include <errno.h>
#include <string.h>

#include <urbus/eco.h>

#define REPORT_CODE	0x09
#define REPORT_HEAD	"222"
#define ENTRY		"122"
#define ENTRY_SIZE	5
#define REPORT_SIZE(entries)	(6 + (entries) * ENTRY_SIZE)

/*
 * A body has a letter for each field:
 *   1 2 4 6  a number of so many bytes, low first	s  a signed one of two bytes
 *   z o r    the byte 0, 1 or REPORT_CODE		x  a byte without meaning
 *   *        any number of those			t  a name
 * A read comes before the write that has the same code.
 */
static const struct layout {
	uint8_t kind;
	uint8_t code;
	const char *body;
} layouts[] = {
	{ URBUS_ECO_HELLO, 0x2e, "z" },
	{ URBUS_ECO_WAKE, 0x2e, "o" },
	{ URBUS_ECO_GET_MODE, 0x0e, "z" },
	{ URBUS_ECO_SET_MODE, 0x0e, "o1" },
	{ URBUS_ECO_GET_INTERVAL, 0x0b, "zz" },
	{ URBUS_ECO_SET_INTERVAL, 0x0b, "2" },
	{ URBUS_ECO_CLEAR, 0x2c, "" },
	{ URBUS_ECO_REPORT_ACK, 0x0f, "r" },
	{ URBUS_ECO_GET_TOTALS, 0x43, "" },
	{ URBUS_ECO_SET_CLOCK, 0x13, "221" },
	{ URBUS_ECO_GET_NAME, 0x05, "" },
	{ URBUS_ECO_SET_NAME, 0x05, "t" },
	{ URBUS_ECO_RESET_SENSOR, 0x21, "" },
	{ URBUS_ECO_GET_BASELINE, 0x26, "z" },
	{ URBUS_ECO_ADJUST_BASELINE, 0x26, "o" },
	{ URBUS_ECO_START_TEST, 0x20, "114" },
	{ URBUS_ECO_STOP_TEST, 0x20, "z" },
	{ URBUS_ECO_GET_HEALTH, 0x19, "" },
	{ URBUS_ECO_GET_VERSION, 0x02, "" },

	{ URBUS_ECO_ACK, 0x0f, "1" },
	{ URBUS_ECO_DETECTORS, 0x2e, "2" },
	{ URBUS_ECO_AWAKE, 0x77, "2" },
	{ URBUS_ECO_MODE, 0x0e, "1" },
	{ URBUS_ECO_INTERVAL, 0x0b, "2" },
	{ URBUS_ECO_VEHICLE, 0x08, "22" },
	{ URBUS_ECO_REPORT, REPORT_CODE, REPORT_HEAD ENTRY ENTRY ENTRY },
	{ URBUS_ECO_TOTALS, 0x56, "46x*" },
	{ URBUS_ECO_NAME, 0x05, "t" },
	{ URBUS_ECO_SENSOR_RESET, 0x21, "" },
	{ URBUS_ECO_BASELINE, 0x26, "sxx" },
	{ URBUS_ECO_TEMPERATURE, 0x18, "s" },
	{ URBUS_ECO_BATTERY, 0x19, "2" },
	{ URBUS_ECO_VERSION, 0x02, "11111111x" },
	{}
};

static const struct layout *layout_of(unsigned int kind)
{
	for (const struct layout *layout = layouts; layout->body; layout++)
		if (layout->kind == kind)
			return layout;
	return NULL;
}

int urbus_eco_code(unsigned int kind)
{
	const struct layout *layout = layout_of(kind);

	return layout ? layout->code : -EINVAL;
}

static bool goes_to_centre(unsigned int kind)
{
	return kind >= URBUS_ECO_ACK;
}

/* Zero if the field is no number. */
static int width_of(char field)
{
	if (field >= '1' && field <= '6')
		return field - '0';
	return field == 's' ? 2 : 0;
}

static uint8_t constant_of(char field)
{
	return field == 'r' ? REPORT_CODE : field == 'o';
}

static bool is_complete_report(const struct urbus_eco_message *message, size_t length)
{
	return message->kind == URBUS_ECO_REPORT && length == REPORT_SIZE((size_t)message->count);
}

static bool is_sendable(const struct urbus_eco_message *message)
{
	switch (message->kind) {
	case URBUS_ECO_SET_INTERVAL:
		return message->value >= URBUS_ECO_MIN_INTERVAL &&
		       message->value <= URBUS_ECO_MAX_INTERVAL;
	case URBUS_ECO_SET_NAME:
		return message->count && message->count <= URBUS_ECO_MAX_NAME;
	case URBUS_ECO_NAME:
		return message->count <= URBUS_ECO_MAX_NAME;
	case URBUS_ECO_REPORT:
		return message->count && message->count <= URBUS_ECO_MAX_ENTRIES;
	default:
		return true;
	}
}

static bool put_number(struct urbus_eco_frame *frame, char field, int64_t value)
{
	int64_t least = field == 's' ? INT16_MIN : 0;

	if (value < least || value >= least + (1LL << 8 * width_of(field)))
		return false;
	for (int i = 0; i < width_of(field); i++)
		frame->body[frame->length++] = (uint64_t)value >> 8 * i;
	return true;
}

int urbus_eco_encode(const struct urbus_eco_message *message, uint16_t seed,
		     struct urbus_eco_frame *frame)
{
	const struct layout *layout = layout_of(message->kind);
	bool inward = goes_to_centre(message->kind);
	const int64_t *value = message->values;

	if (!layout)
		return -EINVAL;
	if (!is_sendable(message))
		return -ERANGE;

	*frame = (struct urbus_eco_frame){
		.unit = message->unit,
		.seed = seed,
		.source = inward ? message->device : URBUS_ECO_CENTRE,
		.destination = inward ? URBUS_ECO_CENTRE : message->device,
		.id = layout->code,
	};
	for (const char *field = layout->body; *field; field++) {
		if (*field == '*' || is_complete_report(message, frame->length))
			break;
		if (*field == 't') {
			frame->length = message->count;
			memcpy(frame->body, message->name, message->count);
		} else if (!width_of(*field)) {
			frame->body[frame->length++] = constant_of(*field);
		} else if (!put_number(frame, *field, *value++)) {
			return -ERANGE;
		}
	}
	return 0;
}

static int64_t get_number(const uint8_t *bytes, char field)
{
	int64_t value = 0;

	for (int i = width_of(field); i--;)
		value = value << 8 | bytes[i];
	return field == 's' ? (int16_t)value : value;
}

static bool read_body(const struct urbus_eco_frame *frame, const char *field,
		      struct urbus_eco_message *message)
{
	int64_t *value = message->values;
	size_t at = 0;

	if (*field == 't') {
		if (frame->length > URBUS_ECO_MAX_NAME)
			return false;
		message->count = frame->length;
		memcpy(message->name, frame->body, frame->length);
		return true;
	}
	if (message->kind == URBUS_ECO_REPORT) {
		if (frame->length < REPORT_SIZE(1))
			return false;
		message->count = (frame->length - REPORT_SIZE(0)) / ENTRY_SIZE;
	}

	for (; *field && *field != '*' && !is_complete_report(message, at); field++) {
		size_t width = width_of(*field) ? width_of(*field) : 1;

		if (at + width > frame->length)
			return false;
		if (width_of(*field))
			*value++ = get_number(frame->body + at, *field);
		else if (*field != 'x' && frame->body[at] != constant_of(*field))
			return false;
		at += width;
	}
	return *field == '*' || at == frame->length;
}

int urbus_eco_decode(const struct urbus_eco_frame *frame, struct urbus_eco_message *message)
{
	bool inward = frame->destination == URBUS_ECO_CENTRE;
	bool outward = frame->source == URBUS_ECO_CENTRE;
	int error = -ENOMSG;

	if (frame->length > URBUS_ECO_MAX_BODY || inward == outward)
		return error;

	for (const struct layout *layout = layouts; layout->body; layout++) {
		if (layout->code != frame->id || goes_to_centre(layout->kind) != inward)
			continue;
		*message = (struct urbus_eco_message){
			.kind = layout->kind,
			.unit = frame->unit,
			.device = inward ? frame->source : frame->destination,
		};
		if (read_body(frame, layout->body, message))
			return 0;
		error = -EBADMSG;
	}
	return error;
}
