// SPDX-License-Identifier: GPL-2.0-only
/* A meter's state as its variables show and change it. */
#include "meter.h"

/* Where a variable that is just a number is kept, or NULL. */
static uint32_t *place_of(struct meter *meter, unsigned int variable)
{
	unsigned int input = variable % URBUS_TTIM_INPUTS;

	switch (variable < URBUS_TTIM_MODES ? variable - input : variable) {
	case URBUS_TTIM_TOTAL:
		return meter_total(meter, input);
	case URBUS_TTIM_PULSES:
		return &meter->inputs[input].pulses;
	case URBUS_TTIM_SECONDS:
		return &meter->inputs[input].seconds;
	case URBUS_TTIM_MODES:
		return &meter->modes;
	case URBUS_TTIM_ID:
		return &meter->id;
	case URBUS_TTIM_SPEED:
		return &meter->baud;
	case URBUS_TTIM_WORD_ORDER:
		return &meter->order;
	case URBUS_TTIM_PASSWORD:
		return &meter->password;
	default:
		return NULL;
	}
}

struct urbus_ttim_value meter_get(struct meter *meter, unsigned int variable)
{
	const uint32_t *place = place_of(meter, variable);

	switch (variable) {
	case URBUS_TTIM_CLOCK:
	case URBUS_TTIM_TIME:
		return ttim_clock_value(meter->clock);
	case URBUS_TTIM_NEXT_RECORD:
		return ttim_clock_value((meter->clock / URBUS_TTIM_QUARTER_SECONDS + 1) *
					URBUS_TTIM_QUARTER_SECONDS);
	case URBUS_TTIM_SERIAL_NUMBER:
		return meter->serial_number;
	case URBUS_TTIM_VERSION:
		return (struct urbus_ttim_value){ .text = "1.02" };
	case URBUS_TTIM_RECORDED_DAYS:
		return (struct urbus_ttim_value){
			.number = quirks.uncounted_today || quirks.hidden_today ?
				  meter_ended_days(meter) : meter->day_count,
		};
	default:
		return (struct urbus_ttim_value){ .number = place ? *place : 0 };
	}
}

void meter_set(struct meter *meter, unsigned int variable, const struct urbus_ttim_value *value)
{
	uint32_t *place = place_of(meter, variable);

	switch (variable) {
	case URBUS_TTIM_MODES:
		for (unsigned int i = 0; i < URBUS_TTIM_INPUTS; i++)
			if ((meter->modes ^ value->number) >> i & 1)
				meter->inputs[i].pending = 0;
		break;
	case URBUS_TTIM_CLOCK:
		meter->clock = ttim_clock_seconds(&value->time);
		break;
	case URBUS_TTIM_TIME:
		meter->clock -= meter->clock % DAY_SECONDS;
		meter->clock += (value->time.hour * 60 + value->time.minute) * 60;
		break;
	case URBUS_TTIM_SERIAL_NUMBER:
		meter->serial_number = *value;
		break;
	case URBUS_TTIM_ACCESS_CODE:
		meter->unlocked = value->number == quirks.access_code;
		break;
	case URBUS_TTIM_RESTART:
		meter->unlocked = false;
		meter->restarts++;
		break;
	case URBUS_TTIM_START_RECORDER:
		meter_start_recorder(meter);
		break;
	case URBUS_TTIM_ERASE_DAY:
		meter_erase_oldest(meter, 1);
		break;
	case URBUS_TTIM_ERASE_RECORDER:
		meter->day_count = 0;
		meter->recording = false;
		break;
	default:
		break;
	}
	if (place)
		*place = value->number;
}
