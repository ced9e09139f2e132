// SPDX-License-Identifier: GPL-2.0-only
/* Counting inputs, and the recorder. */
#include <string.h>
#include <sys/param.h>

#include "meter.h"

#define QUARTER		URBUS_TTIM_QUARTER_SECONDS
#define MOST_PULSES	(NO_READING - 1)

static bool counts_pulses(const struct meter *meter, unsigned int input)
{
	return meter->modes >> input & 1;
}

uint32_t *meter_total(struct meter *meter, unsigned int input)
{
	return counts_pulses(meter, input) ? &meter->inputs[input].pulses :
					     &meter->inputs[input].seconds;
}

void meter_count(struct meter *meter, unsigned int input, uint32_t amount)
{
	*meter_total(meter, input) += amount;
	meter->inputs[input].pending += amount;
}

void meter_erase_oldest(struct meter *meter, size_t days)
{
	days = MIN(days, meter->day_count);
	meter->day_count -= days;
	memmove(meter->days, meter->days + days, meter->day_count * sizeof(*meter->days));
}

size_t meter_ended_days(const struct meter *meter)
{
	size_t count = meter->day_count;

	return count - (count && meter->days[count - 1].midnight ==
					 meter->clock - meter->clock % DAY_SECONDS);
}

/* The newest record, which is begun if it is not for the clock's date. */
static struct meter_day *today(struct meter *meter)
{
	time_t midnight = meter->clock - meter->clock % DAY_SECONDS;
	struct meter_day *day;

	if (meter->day_count && meter->days[meter->day_count - 1].midnight == midnight)
		return &meter->days[meter->day_count - 1];
	if (meter->day_count == URBUS_TTIM_DAYS)
		meter_erase_oldest(meter, 1);

	day = &meter->days[meter->day_count++];
	day->midnight = midnight;
	memset(day->quarters, NO_READING, sizeof(day->quarters));
	for (unsigned int i = 0; i < URBUS_TTIM_INPUTS; i++)
		day->start_values[i] = *meter_total(meter, i) - meter->inputs[i].pending;
	return day;
}

void meter_start_recorder(struct meter *meter)
{
	for (unsigned int i = 0; !meter->recording && i < URBUS_TTIM_INPUTS; i++)
		meter->inputs[i].pending = 0;
	meter->recording = true;
	today(meter);
}

/* Excess pulses are lost to the curve; the odd seconds are carried over. */
static void record_quarter(struct meter *meter)
{
	size_t quarter = meter->clock % DAY_SECONDS / QUARTER;
	struct meter_day *day = today(meter);

	for (unsigned int i = 0; i < URBUS_TTIM_INPUTS; i++) {
		uint64_t *pending = &meter->inputs[i].pending;

		if (counts_pulses(meter, i)) {
			day->quarters[i][quarter] = MIN(*pending, MOST_PULSES);
			*pending = 0;
		} else {
			day->quarters[i][quarter] = MIN(*pending, QUARTER) /
						    URBUS_TTIM_STEP_SECONDS;
			*pending %= URBUS_TTIM_STEP_SECONDS;
		}
	}
}

/* Counts from one second of a quarter hour to a later one. */
static void count_flows(struct meter *meter, uint32_t from, uint32_t to)
{
	for (unsigned int i = 0; i < URBUS_TTIM_INPUTS; i++) {
		struct meter_input *input = &meter->inputs[i];
		uint32_t most = counts_pulses(meter, i) ? MOST_PULSES : QUARTER;

		if (!input->steady && (!from || !input->flow))
			input->flow = 1 + sim_random(most);
		if (!counts_pulses(meter, i))
			input->flow = MIN(input->flow, most);
		meter_count(meter, i, input->flow * to / QUARTER - input->flow * from / QUARTER);
	}
}

void meter_run(struct meter *meter, time_t seconds, bool powered)
{
	if (!powered)
		meter->clock += seconds;

	while (powered && seconds > 0) {
		uint32_t from = meter->clock % QUARTER;
		uint32_t step = MIN(seconds, QUARTER - from);

		count_flows(meter, from, from + step);
		if (meter->recording && from + step == QUARTER)
			record_quarter(meter);
		meter->clock += step;
		seconds -= step;
	}
	if (meter->recording)
		today(meter);
}
