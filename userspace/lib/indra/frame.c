// SPDX-License-Identifier: LGPL-2.1-or-later
/* There is no checksum and no escaping, so a frame is known only by being valid throughout. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include <urbus/indra.h>

#define STX		0x02
#define ETX		0x03
/* STX, the length and the code come before the parameters, and ETX after. */
#define HEAD		3
#define OVERHEAD	4
#define CODE_SIZE	2
#define ESTIMATE_SIZE	5
#define MAX_FIELDS	6
#define WHY_SIZE	128

_Static_assert(sizeof(struct urbus_indra_message) == 600, "the ABI is fixed");
_Static_assert(sizeof(struct urbus_indra_framer) == 280, "the ABI is fixed");

enum tail { NOTHING, TEXT, ITINERARY, ESTIMATES };

/* A parameter of one byte. An offset of zero ends a list. */
struct field {
	uint8_t offset, min, max;
};

#define FIELD(member, min, max)	{ offsetof(struct urbus_indra_message, member), min, max }
#define ANY(member)		FIELD(member, 0, UINT8_MAX)
#define MODE			FIELD(mode, 0, URBUS_INDRA_MODE_MESSAGE)

static const struct layout {
	enum urbus_indra_type type;
	enum tail tail;
	struct field fields[MAX_FIELDS + 1];
} layouts[] = {
	{ URBUS_INDRA_IDENTIFY, NOTHING, { ANY(panel), MODE } },
	{ URBUS_INDRA_HEARTBEAT, NOTHING, { MODE } },
	{ URBUS_INDRA_MODE_CHANGED, NOTHING, { MODE } },
	{ URBUS_INDRA_ACK, NOTHING,
	  { FIELD(command, URBUS_INDRA_RESET & 0xff, URBUS_INDRA_ESTIMATES & 0xff) } },
	/* A fault that has no name is still worth hearing of. */
	{ URBUS_INDRA_INCIDENT, NOTHING, { ANY(incident) } },
	{ URBUS_INDRA_CLIMATE, NOTHING, { ANY(temperature), FIELD(humidity, 0, 100) } },
	{ URBUS_INDRA_RESET, NOTHING, { FIELD(target, 0, URBUS_INDRA_RESET_MODEM) } },
	{ URBUS_INDRA_PARAMETER, NOTHING,
	  { FIELD(parameter, 0, URBUS_INDRA_PARAMETER_CLIMATE), ANY(value) } },
	{ URBUS_INDRA_CLOCK, NOTHING,
	  { FIELD(day, 1, 31), FIELD(month, 1, 12), ANY(year),
	    FIELD(hour, 0, 23), FIELD(minute, 0, 59), FIELD(second, 0, 59) } },
	{ URBUS_INDRA_MODE, NOTHING, { MODE, ANY(flags) } },
	{ URBUS_INDRA_STANDBY, TEXT, {} },
	{ URBUS_INDRA_MESSAGE, TEXT, { ANY(minutes) } },
	{ URBUS_INDRA_PREDEFINED, TEXT, { ANY(index), FIELD(visible, 0, 1) } },
	{ URBUS_INDRA_ITINERARY, ITINERARY,
	  { FIELD(operation, 0, URBUS_INDRA_ITINERARY_END_INCIDENT) } },
	{ URBUS_INDRA_ESTIMATES, ESTIMATES, {} },
	{}
};

static const struct layout *find_layout(unsigned int type)
{
	for (const struct layout *layout = layouts; layout->type; layout++)
		if (layout->type == type)
			return layout;
	return NULL;
}

static size_t tail_start(const struct layout *layout)
{
	size_t count = 0;

	while (layout->fields[count].offset)
		count++;
	return HEAD + count;
}

static bool has_text(unsigned int operation)
{
	return operation == URBUS_INDRA_ITINERARY_ADD ||
	       operation == URBUS_INDRA_ITINERARY_SET_INCIDENT;
}

static bool length_fits(const struct layout *layout, const uint8_t *frame, size_t known)
{
	int size = frame[1] - 1 - (int)tail_start(layout);

	if (layout->tail == NOTHING)
		return !size;
	if (layout->tail == ESTIMATES)
		return size > 0 && size % ESTIMATE_SIZE == 0;
	if (layout->tail == TEXT || known <= HEAD)
		return size >= 0;
	if (frame[HEAD] == URBUS_INDRA_ITINERARY_CLEAR_ALL)
		return !size;
	return has_text(frame[HEAD]) ? size >= CODE_SIZE : size == CODE_SIZE;
}

static bool estimate_byte_fits(const uint8_t *estimate, size_t place)
{
	if (place == CODE_SIZE)
		return estimate[place] <= URBUS_INDRA_DIVERTED;
	if (place < CODE_SIZE || estimate[CODE_SIZE] != URBUS_INDRA_AT_TIME)
		return true;
	return estimate[place] < (place == CODE_SIZE + 1 ? 24 : 60);
}

static bool byte_fits(const struct layout *layout, const uint8_t *frame, size_t at)
{
	size_t start = tail_start(layout), place = (at - start) % ESTIMATE_SIZE;
	uint8_t byte = frame[at];

	if (at + 1 == frame[1])
		return byte == ETX;
	if (at < start)
		return byte >= layout->fields[at - HEAD].min &&
		       byte <= layout->fields[at - HEAD].max;
	if (layout->tail == ESTIMATES)
		return estimate_byte_fits(frame + at - place, place);
	if (layout->tail == ITINERARY && at < start + CODE_SIZE)
		return true;
	return (byte >= ' ' && byte <= '~') || byte >= 0xa0;
}

/* Whether a valid frame could begin with these @known bytes. */
static bool could_be_frame(unsigned int direction, const uint8_t *frame, size_t known)
{
	const struct layout *layout;

	if (frame[0] != STX || (known > 1 && frame[1] < OVERHEAD))
		return false;
	if (known < HEAD)
		return true;

	layout = find_layout(direction | frame[2]);
	if (!layout || !length_fits(layout, frame, known))
		return false;
	for (size_t at = HEAD; at < known && at < frame[1]; at++)
		if (!byte_fits(layout, frame, at))
			return false;
	return true;
}

static uint8_t *put_word(uint8_t *at, uint16_t word)
{
	*at++ = word >> 8;
	*at++ = word & 0xff;
	return at;
}

static uint16_t get_word(const uint8_t *at)
{
	return at[0] << 8 | at[1];
}

int urbus_indra_encode(const struct urbus_indra_message *message,
		       uint8_t frame[URBUS_INDRA_MAX_FRAME])
{
	const struct layout *layout = find_layout(message->type);
	size_t text_length = strnlen(message->text, sizeof(message->text));
	uint8_t *at = frame + HEAD;

	if (!layout)
		return -EINVAL;
	for (const struct field *field = layout->fields; field->offset; field++)
		*at++ = ((const uint8_t *)message)[field->offset];

	if (layout->tail == ITINERARY && message->operation != URBUS_INDRA_ITINERARY_CLEAR_ALL)
		at = put_word(at, message->itinerary);
	if (layout->tail == TEXT || (layout->tail == ITINERARY && has_text(message->operation))) {
		if (at - frame + text_length >= URBUS_INDRA_MAX_FRAME)
			return -EMSGSIZE;
		at = mempcpy(at, message->text, text_length);
	}
	for (size_t i = 0; layout->tail == ESTIMATES && i < message->count; i++) {
		if (i == URBUS_INDRA_MAX_ESTIMATES)
			return -EMSGSIZE;
		if (message->estimates[i].format > URBUS_INDRA_DIVERTED)
			return -EINVAL;
		at = put_word(at, message->estimates[i].itinerary);
		*at++ = message->estimates[i].format;
		at = put_word(at, message->estimates[i].value);
	}

	*at++ = ETX;
	frame[0] = STX;
	frame[1] = at - frame;
	frame[2] = message->type & 0xff;
	return could_be_frame(message->type & ~0xff, frame, frame[1]) ? frame[1] : -EINVAL;
}

static void decode(unsigned int type, const uint8_t *frame, struct urbus_indra_message *message)
{
	const uint8_t *at = frame + HEAD, *end = frame + frame[1] - 1;
	const struct layout *layout = find_layout(type);

	*message = (struct urbus_indra_message){ .type = type };
	for (const struct field *field = layout->fields; field->offset; field++)
		((uint8_t *)message)[field->offset] = *at++;

	if (layout->tail == ITINERARY && at < end) {
		message->itinerary = get_word(at);
		at += CODE_SIZE;
	}
	for (; layout->tail == ESTIMATES && at < end; at += ESTIMATE_SIZE)
		message->estimates[message->count++] = (struct urbus_indra_estimate){
			get_word(at), at[CODE_SIZE], get_word(at + CODE_SIZE + 1)
		};
	memcpy(message->text, at, end - at);
}

static void drop(struct urbus_indra_framer *framer, size_t count)
{
	framer->length -= count;
	memmove(framer->bytes, framer->bytes + count, framer->length);
}

/* Why could_be_frame() refused these bytes, or NULL if they do not even begin with STX. */
static const char *explain(unsigned int direction, const uint8_t *frame, size_t known,
			   char why[WHY_SIZE])
{
	const struct layout *layout = known < HEAD ? NULL : find_layout(direction | frame[2]);
	size_t at = HEAD;

	if (frame[0] != STX)
		return NULL;
	if (frame[1] < OVERHEAD) {
		snprintf(why, WHY_SIZE, "its length is %u, and a frame has at least %d bytes",
			 frame[1], OVERHEAD);
	} else if (!layout) {
		snprintf(why, WHY_SIZE, "unknown code 0x%02x", frame[2]);
	} else if (!length_fits(layout, frame, known)) {
		snprintf(why, WHY_SIZE, "a length of %u does not fit code 0x%02x", frame[1],
			 frame[2]);
	} else {
		while (byte_fits(layout, frame, at))
			at++;
		snprintf(why, WHY_SIZE, "byte %zu is 0x%02x, %s", at + 1, frame[at],
			 at + 1 == frame[1] ? "and not the ETX that ends a frame" :
					      "which is out of range there");
	}
	return why;
}

bool urbus_indra_next_explain(struct urbus_indra_framer *framer,
			      enum urbus_indra_direction direction, const uint8_t **bytes,
			      size_t *length, struct urbus_indra_message *message,
			      void (*dropped)(void *context, const uint8_t *start, size_t count,
					      const char *why), void *context)
{
	uint8_t *frame = framer->bytes;

	for (;;) {
		size_t wanted;

		while (framer->length && !could_be_frame(direction, frame, framer->length)) {
			char why[WHY_SIZE];

			if (dropped)
				dropped(context, frame, frame[0] == STX ? framer->length : 1,
					explain(direction, frame, framer->length, why));
			drop(framer, 1);
			framer->discarded++;
		}
		if (framer->length >= HEAD && framer->length >= frame[1]) {
			decode(direction | frame[2], frame, message);
			drop(framer, frame[1]);
			return true;
		}
		if (!*length)
			return false;

		wanted = framer->length < HEAD ? 1 : frame[1] - framer->length;
		if (wanted > *length)
			wanted = *length;
		memcpy(frame + framer->length, *bytes, wanted);
		framer->length += wanted;
		*bytes += wanted;
		*length -= wanted;
	}
}

bool urbus_indra_next(struct urbus_indra_framer *framer, enum urbus_indra_direction direction,
		      const uint8_t **bytes, size_t *length, struct urbus_indra_message *message)
{
	return urbus_indra_next_explain(framer, direction, bytes, length, message, NULL, NULL);
}

const char *urbus_indra_mode_name(unsigned int mode)
{
	static const char *const names[] = { "standby", "presentation", "information", "message" };

	return mode <= URBUS_INDRA_MODE_MESSAGE ? names[mode] : NULL;
}
