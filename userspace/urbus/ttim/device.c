// SPDX-License-Identifier: GPL-2.0-only
#include "device.h"

#define SUBJECT_SIZE	64

struct ttim_device ttim;

enum ttim_outcome ttim_exchange(const char *what, const struct urbus_frame *frame,
				struct urbus_record *result)
{
	char subject[SUBJECT_SIZE];

	snprintf(subject, sizeof(subject), "TTIM %u, %s", ttim.link.id, what);
	*result = (struct urbus_record){};
	if (master_exchange(subject, frame, result))
		return TTIM_READ;
	return result->status == URBUS_STATUS_EXCEPTION ? TTIM_SKIPPED : TTIM_LOST;
}

enum ttim_outcome ttim_try_read(unsigned int variable, struct urbus_ttim_value *value)
{
	const struct urbus_ttim_info *info = urbus_ttim_describe(variable);
	char bytes[URBUS_FRAME_TEXT_SIZE] = "";
	struct urbus_record result;
	struct urbus_frame frame;
	enum ttim_outcome outcome;

	if (urbus_ttim_build_read(&frame, &ttim.link, variable)) {
		report("%s cannot be read", info->name);
		return TTIM_SKIPPED;
	}
	outcome = ttim_exchange(info->name, &frame, &result);
	if (outcome != TTIM_READ || !urbus_ttim_decode_read(&ttim.link, variable, &result, value))
		return outcome;

	/* The ID is a byte, and the address that answered tells in which half it travels. */
	if (variable == URBUS_TTIM_ID && result.frame.data[1] == ttim.link.id) {
		*value = (struct urbus_ttim_value){ .number = ttim.link.id };
		return TTIM_READ;
	}

	urbus_hex_format(result.frame.data + 1, 2UL * info->registers, bytes, sizeof(bytes));
	report("TTIM %u, %s: the bytes %s are impossible (%s); %s", ttim.link.id, info->name, bytes,
	       info->values, info->access & URBUS_TTIM_WRITABLE ?
	       "set it anew, or check that this is a TTIM" : "check that this is a TTIM");
	return TTIM_SKIPPED;
}

bool ttim_read(unsigned int variable, struct urbus_ttim_value *value)
{
	return ttim_try_read(variable, value) == TTIM_READ;
}

bool ttim_connect(void)
{
	struct urbus_ttim_value order;
	enum ttim_outcome outcome;

	if (!master_open(ttim.node))
		return false;
	if (ttim.order_given)
		return true;

	outcome = ttim_try_read(URBUS_TTIM_WORD_ORDER, &order);
	if (outcome == TTIM_READ)
		ttim.link.order = order.number;
	else if (outcome == TTIM_SKIPPED)
		report("if it is a TTIM, try the other --zone, or give --order");
	return outcome == TTIM_READ;
}

bool ttim_read_totals(uint32_t totals[URBUS_TTIM_INPUTS])
{
	struct urbus_ttim_value value;
	struct urbus_record result;
	struct urbus_frame frame;

	if (!ttim.separate_totals && !urbus_ttim_build_totals(&frame, &ttim.link)) {
		if (!master_try(&frame, &result))
			return false;
		if (!urbus_ttim_decode_totals(&ttim.link, &result, totals))
			return true;
	}

	for (unsigned int i = 0; i < URBUS_TTIM_INPUTS; i++) {
		if (!ttim_read(URBUS_TTIM_TOTAL + i, &value))
			return false;
		totals[i] = value.number;
	}
	return true;
}

/* Returns false, and says nothing, if it cannot be read. */
static bool peek(unsigned int variable, uint16_t *word)
{
	struct urbus_record result;
	struct urbus_frame frame;

	return !urbus_ttim_build_read(&frame, &ttim.link, variable) &&
	       master_try(&frame, &result) &&
	       urbus_modbus_decode_read(&frame, &result, word, 1) == 1;
}

static void move_to_high_byte(struct urbus_frame *write)
{
	write->data[write->length - 2] = write->data[write->length - 1];
	write->data[write->length - 1] = 0;
}

bool ttim_write(unsigned int variable, const struct urbus_ttim_value *value)
{
	const struct urbus_ttim_info *info = urbus_ttim_describe(variable);
	struct urbus_record result;
	struct urbus_frame frame;
	enum ttim_outcome outcome;
	uint16_t held;

	if (urbus_ttim_build_write(&frame, &ttim.link, variable, value)) {
		report("%s takes %s", info->name, info->values);
		return false;
	}
	/* A one-byte variable may travel in the high byte. Only a value other than 0 shows that. */
	if (variable == URBUS_TTIM_ID && peek(variable, &held) && held > UINT8_MAX)
		move_to_high_byte(&frame);
	outcome = ttim_exchange(info->name, &frame, &result);
	if (variable == URBUS_TTIM_WORD_ORDER && outcome == TTIM_READ && value->number &&
	    peek(variable, &held) && !held) {
		move_to_high_byte(&frame);
		outcome = ttim_exchange(info->name, &frame, &result);
	}

	if (outcome == TTIM_LOST && result.attempts)
		report("the device may have obeyed all the same; check before trying again");
	if (outcome == TTIM_SKIPPED && info->access & URBUS_TTIM_LOCKED)
		report("%s needs the maker's code; give it with --access-code", info->name);
	return outcome == TTIM_READ;
}

json_t *ttim_json(unsigned int variable, const struct urbus_ttim_value *value)
{
	char text[URBUS_TTIM_TEXT_SIZE] = "";

	switch (urbus_ttim_describe(variable)->kind) {
	case URBUS_TTIM_KIND_NUMBER:
	case URBUS_TTIM_KIND_ID:
	case URBUS_TTIM_KIND_SPEED:
	case URBUS_TTIM_KIND_COMMAND:
		return json_integer(value->number);
	default:
		urbus_ttim_format(variable, value, text, sizeof(text));
		return json_string(text);
	}
}

void ttim_format_date(const struct urbus_ttim_time *time, char text[TTIM_DATE_SIZE])
{
	snprintf(text, TTIM_DATE_SIZE, "%04u-%02u-%02u", time->year, time->month, time->day);
}
