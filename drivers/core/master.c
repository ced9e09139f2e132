// SPDX-License-Identifier: GPL-2.0-only
/*
 * The master role: whose turn it is, when the wire is free, and what becomes of
 * an exchange. A job stays in its queue until it is done, and the choice is made
 * afresh up to the moment of sending, so a command overtakes a waiting poll.
 */
#include <linux/math64.h>

#include "bus.h"

/* Jobs that fail without using the wire are spread out, to keep the lock short. */
#define URBUS_FAILURES_PER_RUN	8
#define URBUS_BREATHER_NS	NSEC_PER_MSEC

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
		if (list_empty(&file->commands))
			list_add_tail(&file->role_node, &bus->master.senders);
		list_add_tail(&job->node, &file->commands);
		job->queued_ns = ktime_get_ns();
		file->pending++;
		urbus_bus_run(bus);
	}
	spin_unlock_bh(&bus->lock);
	return err;
}

/* Drop a closing file's commands. An exchange in progress runs its course, for nobody. */
void urbus_master_cancel(struct urbus_file *file)
{
	struct urbus_bus *bus = file->bus;
	struct urbus_job *job, *next;
	LIST_HEAD(cancelled);

	spin_lock_bh(&bus->lock);
	if (bus->master.job && bus->master.job->file == file)
		bus->master.job = NULL;
	list_splice_init(&file->commands, &cancelled);
	list_del_init(&file->role_node);
	urbus_bus_run(bus);
	spin_unlock_bh(&bus->lock);

	list_for_each_entry_safe(job, next, &cancelled, node)
		urbus_job_destroy(job);
}

/* A file's oldest command that may go. None passes a broadcast, and a broadcast passes none. */
static struct urbus_job *urbus_master_first_ready(struct urbus_file *file, s64 now, s64 *wake_ns)
{
	struct urbus_job *job;

	list_for_each_entry(job, &file->commands, node) {
		if (!urbus_wire_address(&job->wire))
			return list_is_first(&job->node, &file->commands) ? job : NULL;

		if (job->guarded_until_ns <= now)
			job->guarded_until_ns = urbus_guarded_until(&file->bus->guards,
								    job->device->key, now);
		if (job->guarded_until_ns <= now)
			return job;
		job->queued_ns = job->guarded_until_ns;
		*wake_ns = min(*wake_ns, job->guarded_until_ns);
	}
	return NULL;
}

static struct urbus_job *urbus_master_next(struct urbus_bus *bus, s64 now, s64 *wake_ns)
{
	struct urbus_file *file;
	struct urbus_job *job;

	list_for_each_entry(file, &bus->master.senders, role_node) {
		job = urbus_master_first_ready(file, now, wake_ns);
		if (job)
			return job;
	}
	return urbus_poll_next(bus, now, wake_ns);
}

static s64 urbus_job_timeout_ns(const struct urbus_bus *bus, const struct urbus_job *job)
{
	if (!urbus_ops(bus)->expects_reply(&job->wire))
		return urbus_us_to_ns(urbus_turnaround_us(bus));
	return urbus_us_to_ns(job->timeout_us ?: urbus_timeout_us(bus));
}

static void urbus_master_command_done(struct urbus_bus *bus, struct urbus_job *job,
				      struct urbus_record *outcome, s64 now)
{
	struct urbus_file *file = job->file;

	list_move_tail(&file->role_node, &bus->master.senders);
	if (job->retries && !urbus_status_is_answer(outcome->status) &&
	    outcome->status != URBUS_STATUS_SENT && outcome->status != URBUS_STATUS_LISTEN_ONLY) {
		job->retries--;
		job->queued_ns = now;
		bus->counters.retries++;
		return;
	}

	list_del_init(&job->node);
	if (list_empty(&file->commands))
		list_del_init(&file->role_node);
	urbus_queue_result(job, outcome);
}

/* The record of a request that has no answer. */
static struct urbus_record *urbus_master_unanswered(struct urbus_bus *bus,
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
	outcome->attempts = job->attempts;
	urbus_device_note(bus, job, outcome);
	if (job->is_poll)
		urbus_poll_done(bus, job, outcome, spent_ns, now);
	else
		urbus_master_command_done(bus, job, outcome, now);
}

static struct urbus_record *urbus_master_answered(struct urbus_bus *bus)
{
	struct urbus_exchange *exchange = &bus->master.exchange;
	s64 latency_ns = exchange->answer.time_ns - exchange->end_ns;
	struct urbus_record *outcome;

	if (exchange->status == URBUS_STATUS_OK)
		bus->counters.replies++;
	else
		bus->counters.exceptions++;
	if (!bus->stream.length)
		bus->master.settled_ns = bus->stream.last_byte_ns;

	outcome = urbus_record_wire(bus, &exchange->answer.wire, exchange->status,
				    exchange->answer.time_ns);
	outcome->latency_us = latency_ns > 0 ? div_u64(latency_ns, NSEC_PER_USEC) : 0;
	if (exchange->unconfirmed)
		outcome->flags |= URBUS_RECORD_F_UNCONFIRMED;
	return outcome;
}

static void urbus_master_guard(struct urbus_bus *bus, const struct urbus_wire *request,
			       s64 from_ns, s64 timeout_ns, s64 now)
{
	urbus_guard(&bus->guards, urbus_device_key(request),
		    from_ns + max(timeout_ns, urbus_us_to_ns(bus->settings.guard_us)), now);
}

/* End the exchange in progress if it is over. Otherwise returns when to call again. */
s64 urbus_master_finish(struct urbus_bus *bus, s64 now)
{
	struct urbus_exchange *exchange = &bus->master.exchange;
	struct urbus_job *job = bus->master.job;
	s64 next = urbus_exchange_expire(exchange, now);
	enum urbus_status status = exchange->status;
	struct urbus_record *outcome;

	if (!exchange->done)
		return next;
	bus->master.active = false;
	bus->master.job = NULL;

	if (urbus_status_is_answer(status)) {
		outcome = urbus_master_answered(bus);
	} else {
		if (bus->tty && urbus_line_check_stall(bus))
			status = URBUS_STATUS_STALLED;
		bus->counters.timeouts += status == URBUS_STATUS_TIMEOUT;
		bus->counters.broadcasts += status == URBUS_STATUS_SENT;
		outcome = urbus_master_unanswered(bus, &exchange->request, status, now);
	}

	/* An unconfirmed answer may have been the echo, with the reply still to come. */
	if (status != URBUS_STATUS_SENT &&
	    (!urbus_status_is_answer(status) || exchange->unconfirmed))
		urbus_master_guard(bus, &exchange->request, now, exchange->timeout_ns, now);
	if (job)
		urbus_master_conclude(bus, job, outcome, now - exchange->start_ns, now);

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
static s64 urbus_master_patience(const struct urbus_bus *bus, const struct urbus_job *job)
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
	job->attempts = job->is_poll ? 1 : job->attempts + 1;
	bus->counters.requests++;
	bus->slave.answerable = false;

	urbus_exchange_begin(&master->exchange, &job->wire, now, urbus_job_timeout_ns(bus, job));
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
	s64 free_ns = urbus_master_free_at(bus, job), patience_ns;

	if (bus->settings.listen_only)
		return URBUS_STATUS_LISTEN_ONLY;

	if (free_ns <= now && (bus->line.flushing || urbus_line_has_undelivered(bus)))
		free_ns = now + max_t(s64, bus->stream.timing.char_ns, URBUS_BREATHER_NS);
	if (free_ns <= now) {
		if (urbus_line_check_stall(bus))
			return URBUS_STATUS_STALLED;
		*wake_ns = urbus_master_send(bus, job, now);
		return URBUS_STATUS_OK;
	}

	if (!bus->master.blocked_ns)
		bus->master.blocked_ns = now;
	patience_ns = urbus_master_patience(bus, job);
	if (now < patience_ns) {
		*wake_ns = min3(*wake_ns, free_ns, patience_ns);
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

	for (failures = 0; failures < URBUS_FAILURES_PER_RUN; failures++) {
		s64 wake_ns = URBUS_NEVER;
		struct urbus_job *job = urbus_master_next(bus, now, &wake_ns);
		enum urbus_status status;

		if (!job) {
			bus->master.blocked_ns = 0;
			return wake_ns;
		}

		status = urbus_master_try(bus, job, now, &wake_ns);
		if (status == URBUS_STATUS_OK)
			return wake_ns;
		urbus_master_conclude(bus, job,
				      urbus_master_unanswered(bus, &job->wire, status, now), 0,
				      now);
	}
	return now + URBUS_BREATHER_NS;
}
