// SPDX-License-Identifier: GPL-2.0-only
/*
 * The exchanges with a TTIM, one request at a time. A round reads its settings, clock and
 * totals. Between rounds come the curve's records, and after those the clock is set.
 *
 *   Step         On a good reply
 *   NONE         (the timer) ORDER if a round is due, else DAY or SET_CLOCK if either is needed
 *   ORDER        SERIAL, with which a round begins if the configuration gives the order
 *   SERIAL       MODES
 *   MODES        CLOCK
 *   CLOCK        TOTALS, or ONE_TOTAL if the device has refused to give them together
 *   TOTALS       MODES_AGAIN; after a failure, ONE_TOTAL
 *   ONE_TOTAL    ONE_TOTAL for the next input, and after the last MODES_AGAIN
 *   MODES_AGAIN  DAY_COUNT; a new round if the modes have changed
 *   DAY_COUNT    DAY, SET_CLOCK or NONE
 *   DAY          NONE, until the record is stored and the bus has had its share
 *   SET_CLOCK    NONE, with a new round due
 *
 * When a step of the round gets no answer, the device is down, and the round begins again later.
 */
#include <errno.h>
#include <string.h>
#include <sys/param.h>

#include "system/backoff.h"
#include "ttim/ttim.h"

#define RETRIES			2
/* A device that is down is tried after 1, 2, 4, 8 and then 16 seconds. */
#define LONGEST_RETRY_MS	(16 * MS_PER_SECOND)
/* After a refused record, or a lost commit. */
#define CURVE_RETRY_MS		(10 * MS_PER_SECOND)

static void begin_round(struct ttim *ttim);
static void between_rounds(struct ttim *ttim);

static void on_timer(uv_timer_t *timer)
{
	struct ttim *ttim = timer->data;

	if (ttim->committing || !bus_port_is_up(ttim->meter.port))
		return;
	if (loop_ms() >= ttim->round_due)
		begin_round(ttim);
	else
		between_rounds(ttim);
}

static void pause_for(struct ttim *ttim, int64_t ms)
{
	uv_timer_start(&ttim->timer, on_timer, ms, 0);
}

static void round_within(struct ttim *ttim, int64_t ms)
{
	ttim->round_due = MIN(ttim->round_due, loop_ms() + ms);
	pause_for(ttim, ttim->round_due - MIN(ttim->round_due, loop_ms()));
}

/* What comes back may be another device. */
static void forget_device(struct ttim *ttim)
{
	ttim->step = STEP_NONE;
	ttim->separate_totals = false;
	*ttim->serial = '\0';
	curve_forget_days(ttim);
}

static void give_up(struct ttim *ttim, const char *problem)
{
	int64_t pause = backoff(ttim->failures, MS_PER_SECOND, LONGEST_RETRY_MS);

	ttim->failures++;
	ttim->curve.is_behind = false;
	meter_down(&ttim->meter, problem);
	forget_device(ttim);
	ttim->round_due = loop_ms() + pause;
	pause_for(ttim, pause);
}

/* @error is that of building @frame. */
static void send_frame(struct ttim *ttim, enum ttim_step step, const struct urbus_frame *frame,
		       int error)
{
	struct urbus_request request = meter_request(&ttim->settings.meter);

	ttim->step = step;
	request.cookie = ++ttim->cookie;
	request.retries = step == ttim->first_step && ttim->failures ? 0 : RETRIES;
	request.frame = *frame;
	error = error ?: bus_port_submit(ttim->meter.port, &request);
	if (error)
		give_up(ttim, error == -EPERM ? "its bus is listen-only" : strerror(-error));
}

static unsigned int variable_of(const struct ttim *ttim, enum ttim_step step)
{
	static const unsigned int variables[] = {
		[STEP_ORDER] = URBUS_TTIM_WORD_ORDER,
		[STEP_SERIAL] = URBUS_TTIM_SERIAL_NUMBER,
		[STEP_MODES] = URBUS_TTIM_MODES,
		[STEP_CLOCK] = URBUS_TTIM_CLOCK,
		[STEP_MODES_AGAIN] = URBUS_TTIM_MODES,
		[STEP_DAY_COUNT] = URBUS_TTIM_RECORDED_DAYS,
	};

	return step == STEP_ONE_TOTAL ? URBUS_TTIM_TOTAL + ttim->total_input : variables[step];
}

static void ask(struct ttim *ttim, enum ttim_step step)
{
	struct urbus_frame frame = {};
	int error;

	if (step == STEP_TOTALS)
		error = urbus_ttim_build_totals(&frame, &ttim->link);
	else if (step == STEP_DAY)
		error = urbus_ttim_build_day(&frame, &ttim->link, ttim->curve.input,
					     ttim->curve.slot);
	else
		error = urbus_ttim_build_read(&frame, &ttim->link, variable_of(ttim, step));
	send_frame(ttim, step, &frame, error);
}

static void begin_round(struct ttim *ttim)
{
	ttim->loaded = ttim->loaded || inputs_load(ttim);
	if (ttim->loaded)
		ask(ttim, ttim->first_step);
	else
		give_up(ttim, "its running totals cannot be read from the store");
}

static void between_rounds(struct ttim *ttim)
{
	enum curve_need need = curve_plan(ttim);
	struct urbus_ttim_value time;
	struct urbus_frame frame = {};

	if (need == CURVE_READ)
		ask(ttim, STEP_DAY);
	else if (need == CURVE_DONE && clock_plan(ttim, &time))
		send_frame(ttim, STEP_SET_CLOCK, &frame,
			   urbus_ttim_build_write(&frame, &ttim->link, URBUS_TTIM_CLOCK, &time));
	else
		round_within(ttim, need == CURVE_CONFIRM ? 0 : MS_PER_DAY);
}

static void ask_total_from(struct ttim *ttim, unsigned int input)
{
	while (input < URBUS_TTIM_INPUTS && !ttim->inputs[input].point)
		input++;
	ttim->total_input = input;
	ask(ttim, input < URBUS_TTIM_INPUTS ? STEP_ONE_TOTAL : STEP_MODES_AGAIN);
}

/* Totals are due at multiples of the period, and the curve when both clocks have left a quarter. */
static void finish_totals(struct ttim *ttim)
{
	int64_t period = ttim->settings.meter.period, now = wall_ms();
	int64_t slower = curve_present(ttim) - RECORDING_SECONDS;
	int64_t quarter_ms = (round_down(slower, QUARTER) + QUARTER - slower) * MS_PER_SECOND;
	bool scheduled = loop_ms() >= ttim->totals_due;

	ttim->failures = 0;
	meter_up(&ttim->meter);
	totals_take(ttim, scheduled);

	if (scheduled)
		ttim->totals_due = loop_ms() + period - now % period;
	ttim->round_due = MIN(ttim->totals_due, loop_ms() + quarter_ms);
	if (ttim->settings.curve)
		ask(ttim, STEP_DAY_COUNT);
	else
		between_rounds(ttim);
}

static void take_value(struct ttim *ttim, enum ttim_step step, const struct urbus_ttim_value *value)
{
	switch (step) {
	case STEP_ORDER:
		ttim->link.order = value->number;
		ask(ttim, STEP_SERIAL);
		break;
	case STEP_SERIAL:
		snprintf(ttim->serial, sizeof(ttim->serial), "%s", value->text);
		ask(ttim, STEP_MODES);
		break;
	case STEP_MODES:
		ttim->modes = value->number;
		ask(ttim, STEP_CLOCK);
		break;
	case STEP_CLOCK:
		clock_take(ttim, value->time.year ? ttim_clock_seconds(&value->time) : 0);
		if (ttim->separate_totals)
			ask_total_from(ttim, 0);
		else
			ask(ttim, STEP_TOTALS);
		break;
	case STEP_ONE_TOTAL:
		ttim->totals[ttim->total_input] = value->number;
		ask_total_from(ttim, ttim->total_input + 1);
		break;
	case STEP_MODES_AGAIN:
		/* If they have changed, nothing tells which counters the totals were. */
		if (value->number == ttim->modes)
			finish_totals(ttim);
		else
			round_within(ttim, 0);
		break;
	default:
		curve_take_count(ttim, value->number);
		between_rounds(ttim);
	}
}

static void take_variable(struct ttim *ttim, enum ttim_step step, const struct urbus_record *result)
{
	unsigned int variable = variable_of(ttim, step);
	struct urbus_ttim_value value = {};
	int error = urbus_ttim_decode_read(&ttim->link, variable, result, &value);
	char problem[PROBLEM_SIZE], cause[PROBLEM_SIZE];

	/* One can do without a serial number, and an impossible clock can be set. */
	if (!error || (step == STEP_SERIAL && error != -EIO) ||
	    (step == STEP_CLOCK && error == -ERANGE)) {
		take_value(ttim, step, &value);
		return;
	}

	explain_failure(result, cause);
	snprintf(problem, sizeof(problem), "%s: %.80s; %s", urbus_ttim_describe(variable)->name,
		 cause, step == STEP_ORDER ? "if it is a TTIM, try the other zone, or set 'order'" :
					     "check that it is a TTIM, or try the other zone");
	if (step == STEP_DAY_COUNT && error != -EIO) {
		memcpy(ttim->curve.problem, problem, sizeof(problem));
		round_within(ttim, MS_PER_DAY);
	} else {
		give_up(ttim, error == -EIO ? cause : problem);
	}
}

static void on_commit(struct commit_waiter *waiter, bool durable)
{
	struct ttim *ttim = container_of(waiter, struct ttim, waiter);

	ttim->committing = false;
	curve_committed(ttim, durable);
	if (!durable)
		round_within(ttim, CURVE_RETRY_MS);
	else if (!uv_is_active((uv_handle_t *)&ttim->timer))
		pause_for(ttim, 0);
}

/* Commands pass polls, so all the downloads on a bus together leave it half of its time. */
static int64_t pause_after(const struct ttim *ttim, const struct urbus_record *result)
{
	int64_t shares = 1;
	const struct meter *meter;

	TAILQ_FOREACH(meter, &meters, entry)
		if (meter != &ttim->meter && meter->kind == ttim->meter.kind &&
		    ((const struct ttim *)meter)->curve.is_behind &&
		    !strcasecmp(meter->bus, ttim->meter.bus))
			shares += 2;
	return shares * (result->latency_us / 1000 + ttim->settings.meter.gap);
}

static void take_day(struct ttim *ttim, const struct urbus_record *result)
{
	if (!curve_take_record(ttim, result)) {
		round_within(ttim, CURVE_RETRY_MS);
		return;
	}
	ttim->committing = true;
	store_wait(&ttim->waiter, on_commit);
	pause_for(ttim, pause_after(ttim, result));
}

static void on_record(void *owner, const struct urbus_record *result)
{
	struct ttim *ttim = owner;
	enum ttim_step step = ttim->step;

	if (step == STEP_NONE || result->cookie != ttim->cookie)
		return;
	ttim->step = STEP_NONE;

	if (step == STEP_DAY) {
		take_day(ttim, result);
	} else if (step == STEP_SET_CLOCK) {
		clock_was_set(ttim, result);
		round_within(ttim, result->status == URBUS_STATUS_OK ? 0 : CURVE_RETRY_MS);
	} else if (step != STEP_TOTALS) {
		take_variable(ttim, step, result);
	} else if (!urbus_ttim_decode_totals(&ttim->link, result, ttim->totals)) {
		ask(ttim, STEP_MODES_AGAIN);
	} else {
		ttim->separate_totals = true;
		ask_total_from(ttim, 0);
	}
}

void ttim_restart(struct ttim *ttim)
{
	forget_device(ttim);
	ttim->failures = 0;
	ttim->totals_due = 0;
	round_within(ttim, 0);
}

static void on_bus_up(void *owner)
{
	ttim_restart(owner);
}

const struct bus_port_ops ttim_port_ops = {
	.up = on_bus_up,
	.down = meter_bus_down,
	.record = on_record,
	.absent = meter_bus_down,
};
