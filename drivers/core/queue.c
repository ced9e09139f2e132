// SPDX-License-Identifier: GPL-2.0-only
/*
 * Records on their way to a reader.
 *
 * A job holds its own record, so a result is never lost, and a poll entry's
 * latest news always gets through. Monitors and slaves have a ring that drops
 * its oldest record, so that the reader learns of a loss with its very next read.
 */
#include <linux/mm.h>
#include <linux/poll.h>
#include <linux/slab.h>

#include "bus.h"

static void urbus_queue_wake_readers(struct urbus_file *file)
{
	wake_up_interruptible_poll(&file->wait, EPOLLIN | EPOLLRDNORM);
}

void urbus_queue_result(struct urbus_job *job, const struct urbus_record *outcome)
{
	struct urbus_file *file = job->file;
	u64 cookie = job->record.cookie;
	u32 lost = 0;

	lockdep_assert_held(&file->bus->lock);

	if (list_empty(&job->ready_node)) {
		list_add_tail(&job->ready_node, &file->ready);
	} else {
		list_move_tail(&job->ready_node, &file->ready);
		lost = job->record.lost + (job->record.lost < U32_MAX);
		file->bus->counters.lost_records++;
	}

	job->record = *outcome;
	job->record.type = job->is_poll ? URBUS_RECORD_POLL : URBUS_RECORD_RESULT;
	job->record.cookie = cookie;
	job->record.lost = lost;
	urbus_queue_wake_readers(file);
}

void urbus_queue_record(struct urbus_file *file, const struct urbus_record *record)
{
	lockdep_assert_held(&file->bus->lock);

	if (kfifo_is_full(&file->backlog)) {
		kfifo_skip(&file->backlog);
		file->lost += file->lost < U32_MAX;
		file->bus->counters.lost_records++;
	}
	kfifo_in(&file->backlog, record, 1);
	urbus_queue_wake_readers(file);
}

/* Make a master a monitor or a slave, and one of the bus's @peers. */
int urbus_queue_set_role(struct urbus_file *file, enum urbus_role role, struct list_head *peers)
{
	size_t size = URBUS_MAX_BACKLOG * sizeof(struct urbus_record);
	struct urbus_bus *bus = file->bus;
	void *ring;
	int err;

	lockdep_assert_held(&file->mutex);

	if (file->role == role)
		return 0;
	if (file->role != URBUS_ROLE_MASTER || file->poll_count)
		return -EBUSY;

	ring = kvmalloc(size, GFP_KERNEL_ACCOUNT);
	if (!ring)
		return -ENOMEM;

	spin_lock_bh(&bus->lock);
	err = file->pending ? -EBUSY : kfifo_init(&file->backlog, ring, size);
	if (!err) {
		WRITE_ONCE(file->role, role);
		list_add_tail(&file->role_node, peers);
	}
	spin_unlock_bh(&bus->lock);

	if (err)
		kvfree(ring);
	return err;
}

bool urbus_queue_has_record(struct urbus_file *file)
{
	bool has_record;

	spin_lock_bh(&file->bus->lock);
	has_record = !list_empty(&file->ready) || !kfifo_is_empty(&file->backlog);
	spin_unlock_bh(&file->bus->lock);
	return has_record;
}

/* Take the file's next record, if it has one. */
bool urbus_queue_take(struct urbus_file *file, struct urbus_record *record)
{
	struct urbus_job *job, *finished = NULL;
	struct urbus_bus *bus = file->bus;
	bool taken = true;

	lockdep_assert_held(&file->mutex);

	spin_lock_bh(&bus->lock);
	job = list_first_entry_or_null(&file->ready, struct urbus_job, ready_node);
	if (job) {
		list_del_init(&job->ready_node);
		*record = job->record;
		if (!job->is_poll) {
			finished = job;
			if (file->pending-- == URBUS_MAX_PENDING)
				wake_up_interruptible_poll(&file->wait, EPOLLOUT | EPOLLWRNORM);
		}
	} else if (!kfifo_is_empty(&file->backlog) && kfifo_out(&file->backlog, record, 1)) {
		record->lost = file->lost;
		file->lost = 0;
	} else {
		taken = false;
	}

	if (taken) {
		file->sequence += record->lost + 1;
		record->sequence = file->sequence;
	}
	spin_unlock_bh(&bus->lock);

	if (finished)
		urbus_job_destroy(finished);
	return taken;
}

/* Free what a closed file left unread. The bus must no longer know of the file. */
void urbus_queue_free(struct urbus_file *file)
{
	struct urbus_job *job, *next;

	list_for_each_entry_safe(job, next, &file->ready, ready_node)
		urbus_job_destroy(job);
	kvfree(file->backlog.kfifo.data);
}
