// SPDX-License-Identifier: GPL-2.0-only
/*
 * Whose turn it is. A job stays in its queue until it is done, and the choice is
 * made afresh up to the moment of sending, so a command overtakes a waiting poll.
 *
 * Commands go first until they are ahead of the polls by a short burst. From
 * there on, the two get equal time on the wire for as long as both want it.
 */
#include "bus.h"

#define URBUS_COMMAND_BURST_NS	(50 * NSEC_PER_MSEC)
/* The longest that either side makes up for in one go. */
#define URBUS_MAX_LEAD_NS	NSEC_PER_SEC
/* A command after this long without one is a lone command, and owes the polls nothing. */
#define URBUS_COMMAND_PAUSE_NS	(100 * NSEC_PER_MSEC)

/* When @job's device may be asked; no later than @now if it may be at once. */
s64 urbus_turn_ready_at(struct urbus_bus *bus, const struct urbus_job *job, s64 now)
{
	bus->turns.lookups--;
	return max(urbus_guarded_until(&bus->guards, job->device->key, now),
		   urbus_unanswered_drained_at(bus, job, now));
}

void urbus_turn_add_command(struct urbus_job *job, s64 now)
{
	struct urbus_file *file = job->file;
	struct urbus_turns *turns = &file->bus->turns;

	if (list_empty(&turns->senders) && now - turns->command_ns >= URBUS_COMMAND_PAUSE_NS)
		turns->lead_ns = 0;
	if (list_empty(&file->commands))
		list_add_tail(&file->role_node, &turns->senders);
	list_add_tail(&job->node, &file->commands);
	job->queued_ns = now;
	file->ready_ns = 0;
}

/* The command has had its turn, and leaves its queue if it @is_done. */
void urbus_turn_end_command(struct urbus_job *job, bool is_done)
{
	struct urbus_file *file = job->file;

	file->ready_ns = 0;
	if (is_done)
		list_del_init(&job->node);
	if (list_empty(&file->commands))
		list_del_init(&file->role_node);
	else
		list_move_tail(&file->role_node, &file->bus->turns.senders);
}

/* The job that was chosen last has had the wire for @spent_ns. */
void urbus_turn_charge(struct urbus_bus *bus, s64 spent_ns, s64 now)
{
	struct urbus_turns *turns = &bus->turns;

	if (turns->is_poll) {
		s64 floor_ns = turns->contended ? -URBUS_MAX_LEAD_NS : min(turns->lead_ns, 0LL);

		turns->lead_ns = max(turns->lead_ns - spent_ns, floor_ns);
	} else {
		turns->lead_ns = min_t(s64, turns->lead_ns + spent_ns, URBUS_MAX_LEAD_NS);
		turns->command_ns = now;
	}
}

/* A file's oldest command that may go. None passes a broadcast, and a broadcast passes none. */
static struct urbus_job *urbus_turn_of_file(struct urbus_file *file, s64 now)
{
	struct urbus_bus *bus = file->bus;
	s64 ready_ns = URBUS_NEVER;
	struct urbus_job *job;

	list_for_each_entry(job, &file->commands, node) {
		if (!urbus_wire_address(&job->wire)) {
			if (list_is_first(&job->node, &file->commands))
				return job;
			break;
		}

		if (job->guarded_until_ns <= now) {
			if (bus->turns.lookups <= 0) {
				ready_ns = now + URBUS_YIELD_NS;
				break;
			}
			job->guarded_until_ns = urbus_turn_ready_at(bus, job, now);
			if (job->guarded_until_ns <= now)
				return job;
		}
		job->queued_ns = job->guarded_until_ns;
		ready_ns = min(ready_ns, job->guarded_until_ns);
	}
	file->ready_ns = ready_ns;
	return NULL;
}

static struct urbus_job *urbus_turn_of_commands(struct urbus_bus *bus, s64 now, s64 *wake_ns)
{
	struct urbus_file *file;

	list_for_each_entry(file, &bus->turns.senders, role_node) {
		struct urbus_job *job = NULL;

		if (file->ready_ns <= now)
			job = urbus_turn_of_file(file, now);
		if (job)
			return job;
		*wake_ns = min(*wake_ns, file->ready_ns);
	}
	return NULL;
}

/* The job to send next, or NULL. Lowers @wake_ns to when that may change. */
struct urbus_job *urbus_turn_next(struct urbus_bus *bus, s64 now, s64 *wake_ns)
{
	struct urbus_turns *turns = &bus->turns;
	struct urbus_job *job = turns->confirming;

	if (job && urbus_turn_ready_at(bus, job, now) <= now)
		return job;
	turns->confirming = NULL;

	job = urbus_turn_of_commands(bus, now, wake_ns);
	turns->contended = job;
	if (!job || turns->lead_ns > URBUS_COMMAND_BURST_NS) {
		struct urbus_job *poll = urbus_poll_next(bus, turns->contended, now, wake_ns);

		if (poll)
			job = poll;
		else
			turns->lead_ns = min_t(s64, turns->lead_ns, URBUS_COMMAND_BURST_NS);
	}
	if (!job)
		return NULL;

	/* Another request might fail, and make the doubted one's next answer doubtful again. */
	if (job->device->doubted)
		job = job->device->doubted;
	turns->is_poll = job->is_poll;
	return job;
}
