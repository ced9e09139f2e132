// SPDX-License-Identifier: GPL-2.0-only
/* The master role: when the wire is free, and what becomes of an exchange. */
#include <linux/math64.h>
#include <linux/sched.h>

#include "bus.h"

/* Jobs that fail without using the wire, and guards that are looked up, in one run. */
#define URBUS_FAILURES_PER_RUN	4
#define URBUS_LOOKUPS_PER_RUN	32
/* Until it is worth looking again whether the port is ready. */
#define URBUS_RECHECK_NS	NSEC_PER_MSEC
/* Times in a row that a request is sent again because its answer was doubtful. */
#define URBUS_MAX_DOUBTS	4

/* Queue a command. On failure the caller still owns it. */
int urbus_master_submit(struct urbus_job *job)
{
	struct urbus_file *file = job->file;
	struct urbus_bus *bus = file->bus;
	int err = 0;

	spin_lock_bh(&bus->lock);
	if (!bus->tty) {
		err = -ENODEV;
	} else if (file->role != URBUS_ROLE_MASTER) {
		err = -EOPNOTSUPP;
	} else if (bus->settings.listen_only) {
		err = -EPERM;
	} else if (file->pending >= URBUS_MAX_PENDING) {
		err = -EAGAIN;
	} else {
		urbus_turn_add_command(job, ktime_get_ns());
		file->pending++;
		urbus_bus_run(bus);
	}
	spin_unlock_bh(&bus->lock);
	return err;
}

/* Drop all that refers to the job. Its exchange, if in progress, runs its course for nobody. */
void urbus_master_forget(struct urbus_job *job)
{
	struct urbus_bus *bus = job->file->bus;

	lockdep_assert_held(&bus->lock);

	if (bus->master.job == job)
		bus->master.job = NULL;
	if (job->device->doubted == job)
		job->device->doubted = NULL;
	if (bus->turns.confirming == job)
		bus->turns.confirming = NULL;
}

/* Drop a closing file's commands. */
void urbus_master_cancel(struct urbus_file *file)
{
	struct urbus_bus *bus = file->bus;
	struct urbus_job *job, *next;
	LIST_HEAD(cancelled);

	spin_lock_bh(&bus->lock);
	list_for_each_entry(job, &file->commands, node)
		urbus_master_forget(job);
	list_splice_init(&file->commands, &cancelled);
	list_del_init(&file->role_node);
	urbus_bus_run(bus);
	spin_unlock_bh(&bus->lock);

	list_for_each_entry_safe(job, next, &cancelled, node) {
		urbus_job_destroy(job);
		cond_resched();
	}
}

static s64 urbus_job_timeout_ns(const struct urbus_bus *bus, const struct urbus_job *job)
{
	if (!urbus_ops(bus)->expects_reply(&job->wire))
		return urbus_us_to_ns(urbus_turnaround_us(bus));
	return urbus_us_to_ns(job->timeout_us ?: urbus_timeout_us(bus));
}

static bool urbus_master_deserves_retry(struct urbus_bus *bus, const struct urbus_job *job,
					const struct urbus_record *outcome)
{
	/* A busy device has not acted, so even a write may be sent again. */
	if (urbus_status_is_answer(outcome->status))
		return urbus_is_busy_reply(bus, outcome);
	return job->repeatable && outcome->status != URBUS_STATUS_SENT &&
	       outcome->status != URBUS_STATUS_LISTEN_ONLY;
}

static void urbus_master_command_done(struct urbus_bus *bus, struct urbus_job *job,
				      struct urbus_record *outcome, s64 now)
{
	bool retry = job->retries && urbus_master_deserves_retry(bus, job, outcome);

	urbus_turn_end_command(job, !retry);
	if (!retry) {
		if (job->may_be_sent && !urbus_status_is_answer(outcome->status))
			outcome->flags |= URBUS_RECORD_F_MAY_BE_SENT;
		urbus_queue_result(job, outcome);
		return;
	}

	job->retries--;
	job->queued_ns = now;
	bus->counters.retries++;
	if (urbus_status_is_answer(outcome->status))
		urbus_guard(&bus->guards, job->device->key, now + urbus_job_busy_pause_ns(job),
			    now);
}

/* The record of a request that has no answer. */
static struct urbus_record *urbus_master_no_answer(struct urbus_bus *bus,
						   const struct urbus_wire *request,
						   enum urbus_status status, s64 now)
{
	struct urbus_record *outcome = urbus_record_wire(bus, NULL, status, now);

	urbus_record_name(outcome, request);
	if (status != URBUS_STATUS_SENT)
		urbus_event(bus, URBUS_CMD_ERROR, request, outcome);
	return outcome;
}

static void urbus_master_conclude(struct urbus_bus *bus, struct urbus_job *job,
				  struct urbus_record *outcome, s64 spent_ns, s64 now)
{
	job->doubts = 0;
	urbus_master_forget(job);
	outcome->attempts = job->attempts;
	urbus_device_note(bus, job, outcome);
	if (job->is_poll)
		urbus_poll_done(bus, job, outcome, spent_ns, now);
	else
		urbus_master_command_done(bus, job, outcome, now);
}

static void urbus_master_guard(struct urbus_bus *bus, const struct urbus_wire *request,
			       s64 from_ns, s64 timeout_ns, s64 now)
{
	urbus_guard(&bus->guards, urbus_device_key(request),
		    from_ns + urbus_guard_ns(bus, timeout_ns), now);
}

/* The exchange ended with no sure reply, though the device may have @responded with something. */
static void urbus_master_missed(struct urbus_bus *bus, const struct urbus_job *job, bool responded,
				s64 now)
{
	struct urbus_exchange *exchange = &bus->master.exchange;

	urbus_master_guard(bus, &exchange->request, now, exchange->timeout_ns, now);
	/* A bad reply is a reply all the same, unless it may have been to an earlier request. */
	if (!responded || bus->master.was_owed)
		urbus_unanswered_add(bus, &exchange->request, job ? job->ticket : 0,
				     exchange->start_ns, exchange->timeout_ns, now);
}

/* A frame that was stuck in the port has left after all, or will have by @end_ns. */
void urbus_master_sent_late(struct urbus_bus *bus, const struct urbus_wire *request, s64 end_ns,
			    s64 now)
{
	s64 timeout_ns = bus->master.exchange.timeout_ns;

	bus->master.blocked_ns = 0;
	if (request->reply || !urbus_ops(bus)->expects_reply(request))
		return;
	urbus_master_guard(bus, request, end_ns, timeout_ns, now);
	urbus_unanswered_add(bus, request, 0, now, timeout_ns, now);
}

/* The record of an answer that may belong to another request, or NULL if @job will ask again. */
static struct urbus_record *urbus_master_doubted(struct urbus_bus *bus, struct urbus_job *job,
						 s64 now)
{
	bus->counters.doubtful_replies++;
	if (!job || !job->repeatable || job->doubts == URBUS_MAX_DOUBTS)
		return urbus_master_no_answer(bus, &bus->master.exchange.request,
					      URBUS_STATUS_DOUBTFUL, now);

	job->doubts++;
	job->device->doubted = job;
	bus->turns.confirming = job;
	job->queued_ns = now;
	if (job->is_poll)
		urbus_poll_again(bus, job, now);
	else
		urbus_turn_end_command(job, false);
	return NULL;
}

static struct urbus_record *urbus_master_answered(struct urbus_bus *bus, struct urbus_job *job,
						  s64 now)
{
	struct urbus_exchange *exchange = &bus->master.exchange;
	s64 latency_ns = exchange->answer.time_ns - exchange->end_ns;
	struct urbus_record *outcome;

	if (!bus->stream.length)
		bus->master.settled_ns = bus->stream.last_byte_ns;

	/* An unconfirmed answer may have been the echo, with the reply still to come. */
	if (exchange->unconfirmed)
		urbus_master_missed(bus, job, true, now);
	else if (!urbus_unanswered_trust(bus, job ? job->ticket : 0, !job || job->repeatable, now))
		return urbus_master_doubted(bus, job, now);

	if (exchange->status == URBUS_STATUS_OK)
		bus->counters.replies++;
	else
		bus->counters.exceptions++;

	outcome = urbus_record_wire(bus, &exchange->answer.wire, exchange->status,
				    exchange->answer.time_ns);
	outcome->latency_us = latency_ns > 0 ? div_u64(latency_ns, NSEC_PER_USEC) : 0;
	if (exchange->unconfirmed)
		outcome->flags |= URBUS_RECORD_F_UNCONFIRMED;
	return outcome;
}

static struct urbus_record *urbus_master_stalled(struct urbus_bus *bus, struct urbus_job *job,
						 s64 now)
{
	struct urbus_exchange *exchange = &bus->master.exchange;

	if (job && bus->line.state == URBUS_LINE_STUCK)
		job->may_be_sent = true;
	urbus_master_guard(bus, &exchange->request, now, exchange->timeout_ns, now);
	return urbus_master_no_answer(bus, &exchange->request, URBUS_STATUS_STALLED, now);
}

static struct urbus_record *urbus_master_failed(struct urbus_bus *bus, struct urbus_job *job,
						s64 now)
{
	struct urbus_exchange *exchange = &bus->master.exchange;
	struct urbus_diagnosis diagnosis = bus->stream.diagnosis;
	enum urbus_status status = exchange->status;
	struct urbus_record *outcome;

	if (status == URBUS_STATUS_SENT) {
		bus->counters.broadcasts++;
		return urbus_master_no_answer(bus, &exchange->request, status, now);
	}

	if (status == URBUS_STATUS_CONFLICT || urbus_unanswered_explains(bus, &diagnosis))
		diagnosis.detail = URBUS_DETAIL_NONE;
	if (diagnosis.detail)
		status = diagnosis.detail == URBUS_DETAIL_SWAPPED_CRC ? URBUS_STATUS_CHECKSUM :
									URBUS_STATUS_INVALID;
	bus->counters.timeouts += status == URBUS_STATUS_TIMEOUT;

	urbus_master_missed(bus, job, diagnosis.responded, now);

	outcome = urbus_master_no_answer(bus, &exchange->request, status, now);
	outcome->detail = diagnosis.detail;
	outcome->detail_value = diagnosis.detail ? diagnosis.value : 0;
	return outcome;
}

/* End the exchange in progress if it is over. Otherwise returns when to call again. */
s64 urbus_master_finish(struct urbus_bus *bus, s64 now)
{
	struct urbus_exchange *exchange = &bus->master.exchange;
	struct urbus_job *job = bus->master.job;
	s64 next, spent_ns = now - exchange->start_ns;
	struct urbus_record *outcome;

	if (!exchange->done && now >= exchange->end_ns + exchange->timeout_ns)
		urbus_line_allow_for_delay(bus, now);
	next = urbus_exchange_expire(exchange, now);
	if (!exchange->done)
		return next;
	bus->master.active = false;
	bus->master.job = NULL;
	urbus_turn_charge(bus, spent_ns + (job ? urbus_us_to_ns(job->gap_us) : 0), now);

	if (urbus_status_is_answer(exchange->status))
		outcome = urbus_master_answered(bus, job, now);
	else if (bus->tty && urbus_line_check_stall(bus))
		outcome = urbus_master_stalled(bus, job, now);
	else
		outcome = urbus_master_failed(bus, job, now);
	if (job && outcome)
		urbus_master_conclude(bus, job, outcome, spent_ns, now);

	urbus_stream_scan(&bus->stream);
	return URBUS_NEVER;
}

/* When a request may leave, if nothing more is heard. */
static s64 urbus_master_free_at(const struct urbus_bus *bus, const struct urbus_job *job)
{
	const struct urbus_stream *stream = &bus->stream;
	s64 free_ns = urbus_line_silent_at(bus) + urbus_us_to_ns(job->gap_us);

	/* After anything but the end of our own reply, the port may be holding back more. */
	if (stream->last_byte_ns != bus->master.settled_ns || stream->length)
		free_ns = max(free_ns, urbus_stream_quiet_at(stream));
	if (stream->awaiting)
		free_ns = max(free_ns, stream->asked_ns + urbus_us_to_ns(urbus_turnaround_us(bus)));
	return free_ns;
}

/* When to stop waiting for silence: after the job's timeout and the longest frame. */
static s64 urbus_master_give_up_at(const struct urbus_bus *bus, const struct urbus_job *job)
{
	const struct urbus_timing *timing = &bus->stream.timing;

	return max(bus->master.blocked_ns, job->queued_ns) + urbus_job_timeout_ns(bus, job) +
	       urbus_us_to_ns(job->gap_us) + 2 * URBUS_WIRE_MAX * timing->char_ns +
	       timing->silence_ns + timing->slack_ns;
}

static s64 urbus_master_send(struct urbus_bus *bus, struct urbus_job *job, s64 now)
{
	struct urbus_master *master = &bus->master;

	master->blocked_ns = 0;
	master->active = true;
	master->job = job;
	master->was_owed = now < job->device->unanswered.expires_ns;
	job->attempts = job->is_poll && !job->doubts ? 1 : job->attempts + 1;
	while (!job->ticket)
		job->ticket = ++master->tickets;
	bus->counters.requests++;
	bus->slave.answerable = false;

	urbus_exchange_begin(&master->exchange, &job->wire, now, urbus_job_timeout_ns(bus, job));
	/* It cannot ask again, so it must be sure that its answer is not part of a late reply. */
	master->exchange.wary = !job->repeatable && urbus_ops(bus)->weak_checksum &&
				now < bus->late.expires_ns;
	urbus_line_send(bus, &job->wire, now);
	return urbus_exchange_expire(&master->exchange, now);
}

/*
 * Send @job, or say why it cannot be sent. Returns URBUS_STATUS_OK if it was, or
 * yet may be, with the time to look again in @wake_ns.
 */
static enum urbus_status urbus_master_try(struct urbus_bus *bus, struct urbus_job *job, s64 now,
					  s64 *wake_ns)
{
	s64 free_ns = urbus_master_free_at(bus, job), give_up_ns;

	if (bus->settings.listen_only)
		return URBUS_STATUS_LISTEN_ONLY;

	if (free_ns <= now &&
	    (bus->line.state == URBUS_LINE_FLUSHING || urbus_line_has_undelivered(bus)))
		free_ns = now + max_t(s64, bus->stream.timing.char_ns, URBUS_RECHECK_NS);
	if (free_ns <= now && bus->line.state == URBUS_LINE_STUCK)
		free_ns = urbus_line_nudge(bus, now);
	if (free_ns <= now) {
		if (urbus_line_check_stall(bus))
			return URBUS_STATUS_STALLED;
		*wake_ns = urbus_master_send(bus, job, now);
		return URBUS_STATUS_OK;
	}

	if (!bus->master.blocked_ns)
		bus->master.blocked_ns = now;
	give_up_ns = urbus_master_give_up_at(bus, job);
	if (now < give_up_ns) {
		*wake_ns = min3(*wake_ns, free_ns, give_up_ns);
		return URBUS_STATUS_OK;
	}

	bus->counters.busy_errors++;
	/* Noise reads as a request now and then, but does not keep on doing so. */
	return bus->stream.frames_in_a_row > 1 && bus->stream.asked_ns >= bus->master.blocked_ns ?
	       URBUS_STATUS_CONFLICT : URBUS_STATUS_BUSY;
}

/* Start the next exchange if its time has come. Returns when to call again. */
s64 urbus_master_start(struct urbus_bus *bus, s64 now)
{
	const struct urbus_stream *stream = &bus->stream;
	unsigned int failures;

	/* A late reply to another master would pass for ours just as well. */
	if (stream->awaiting && now >= stream->asked_ns + urbus_us_to_ns(urbus_turnaround_us(bus)))
		urbus_master_guard(bus, &stream->requests[0], stream->asked_ns,
				   urbus_us_to_ns(urbus_timeout_us(bus)), now);

	bus->turns.lookups = URBUS_LOOKUPS_PER_RUN;
	for (failures = 0; failures < URBUS_FAILURES_PER_RUN; failures++) {
		s64 wake_ns = URBUS_NEVER;
		enum urbus_status status;
		struct urbus_job *job;

		if (!urbus_poll_update(bus, now))
			break;
		job = urbus_turn_next(bus, now, &wake_ns);
		if (!job) {
			bus->master.blocked_ns = 0;
			return wake_ns;
		}

		status = urbus_master_try(bus, job, now, &wake_ns);
		if (status == URBUS_STATUS_OK)
			return wake_ns;
		if (bus->master.blocked_ns)
			urbus_turn_charge(bus, now - max(bus->master.blocked_ns, job->queued_ns),
					  now);
		urbus_master_conclude(bus, job,
				      urbus_master_no_answer(bus, &job->wire, status, now), 0, now);
	}
	return ktime_get_ns() + URBUS_YIELD_NS;
}
