// SPDX-License-Identifier: GPL-2.0-only
/*
 * Poll lists. Each entry keeps its latest outcome, and its file is woken only
 * when that changes. A device that is down has a single entry scheduled, as a
 * probe, at growing intervals; the rest wait for its return.
 *
 * A device may ignore some of its entries, so its list is kept with the latest
 * to be answered first and the latest to fail last.
 *
 * An entry is in at most one queue:
 *
 *   From     Event                                      To
 *   any      it is answered, or its device comes up     live
 *   any      it fails, or its answer is doubtful        retries
 *   any      it, or its device, has failed three times  resting
 *   any      another entry probes its device            none
 *   resting  its backoff ends                           waiting
 */
#include <linux/hash.h>
#include <linux/mm.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "bus.h"

/* Probes come 1, 2, 4, 8 and then 16 seconds apart. */
#define URBUS_BACKOFF_DOUBLINGS	4U
/* While live entries are due, failed probes get one part of the wire to their 24. */
#define URBUS_LIVE_SHARE	24
/* Probes of single devices save up their share for this long, as they may fall due together. */
#define URBUS_PROBE_SAVINGS_NS	(12LL * NSEC_PER_SEC)
/* Devices that share a supply return together, so each return pays for some failed probes. */
#define URBUS_PROBES_PER_RETURN	4U
#define URBUS_MAX_SPARE_PROBES	8U
/* The places in one round of probes. */
#define URBUS_ROUND_BITS	16
#define URBUS_ROUND		((s64)BIT(URBUS_ROUND_BITS))
/* Retries stop going first once a live entry is overdue by this much. */
#define URBUS_MAX_OVERDUE_NS	(16LL * NSEC_PER_SEC)
/* Entries to tell of their device's coming or going in one go, to keep the lock short. */
#define URBUS_UPDATES_PER_RUN	16
/* Until an entry looks again whether the bus may transmit. */
#define URBUS_LISTEN_ONLY_PAUSE_NS	NSEC_PER_SEC

void urbus_polls_init(struct urbus_polls *polls)
{
	timerqueue_init_head(&polls->live);
	timerqueue_init_head(&polls->retries);
	timerqueue_init_head(&polls->single.resting);
	timerqueue_init_head(&polls->single.waiting);
	timerqueue_init_head(&polls->crowd.resting);
	timerqueue_init_head(&polls->crowd.waiting);
}

static void urbus_poll_unschedule(struct urbus_job *job)
{
	if (job->schedule)
		timerqueue_del(job->schedule, &job->due);
	job->schedule = NULL;
}

static void urbus_poll_schedule(struct urbus_job *job, struct timerqueue_head *schedule, s64 due_ns)
{
	urbus_poll_unschedule(job);
	job->schedule = schedule;
	job->due.expires = ns_to_ktime(due_ns);
	timerqueue_add(schedule, &job->due);
}

static struct urbus_job *urbus_poll_first(struct timerqueue_head *schedule)
{
	struct timerqueue_node *first = timerqueue_getnext(schedule);

	return first ? container_of(first, struct urbus_job, due) : NULL;
}

/* When the first entry of @schedule is due. */
static s64 urbus_poll_first_ns(struct timerqueue_head *schedule)
{
	struct urbus_job *job = urbus_poll_first(schedule);

	return job ? ktime_to_ns(job->due.expires) : URBUS_NEVER;
}

static bool urbus_poll_is_waiting(const struct urbus_job *job)
{
	return job->schedule == &job->probes->waiting;
}

static void urbus_poll_postpone(struct urbus_job *job, s64 due_ns)
{
	urbus_poll_schedule(job, urbus_poll_is_waiting(job) ? &job->probes->resting : job->schedule,
			    due_ns);
}

static void urbus_poll_back_off(struct urbus_job *job, unsigned int failures, s64 now)
{
	unsigned int doublings = min(failures - URBUS_DOWN_AFTER, URBUS_BACKOFF_DOUBLINGS);

	urbus_poll_schedule(job, &job->probes->resting, now + ((s64)NSEC_PER_SEC << doublings));
}

static struct urbus_job *urbus_poll_probe_of(struct urbus_device *device)
{
	return list_first_entry_or_null(&device->polls, struct urbus_job, node);
}

/* Whether the due entry may be sent now. If its device is guarded, it is postponed. */
static bool urbus_poll_is_ready(struct urbus_bus *bus, struct urbus_job *job, s64 now)
{
	s64 ready_ns = urbus_turn_ready_at(bus, job, now);

	if (ready_ns > now)
		urbus_poll_postpone(job, ready_ns);
	return ready_ns <= now;
}

/* The first entry of @schedule that is due and not guarded. */
static struct urbus_job *urbus_poll_first_due(struct urbus_bus *bus,
					      struct timerqueue_head *schedule, s64 now,
					      s64 *wake_ns)
{
	s64 due_ns;

	while ((due_ns = urbus_poll_first_ns(schedule)) <= now && bus->turns.lookups > 0) {
		struct urbus_job *job = urbus_poll_first(schedule);

		if (urbus_poll_is_ready(bus, job, now))
			return job;
	}
	*wake_ns = min(*wake_ns, due_ns > now ? due_ns : now + URBUS_YIELD_NS);
	return NULL;
}

/*
 * Neighbours fail together, and a run of them that stay dead would hide the return of
 * all the rest. So a round takes the devices in a scattered order. One that has only
 * just failed is the most likely to answer, and comes before any round.
 */
static s64 urbus_probe_place(const struct urbus_job *job)
{
	s64 next = job->probes->place + 1;
	s64 hash = hash_32(job->device->key, URBUS_ROUND_BITS);

	if (max(job->misses, job->device->failures) <= URBUS_DOWN_AFTER)
		return hash - URBUS_ROUND;
	return next + ((hash - next) & (URBUS_ROUND - 1));
}

/* The probe to send next, or NULL. With @contended, something else wants the wire. */
static struct urbus_job *urbus_probe_next(struct urbus_bus *bus, struct urbus_probes *probes,
					  bool contended, s64 now, s64 *wake_ns)
{
	struct urbus_job *job;
	unsigned int i;
	s64 due_ns;

	for (i = 0; i < URBUS_UPDATES_PER_RUN; i++) {
		if (urbus_poll_first_ns(&probes->resting) > now)
			break;
		job = urbus_poll_first(&probes->resting);
		urbus_poll_schedule(job, &probes->waiting, urbus_probe_place(job));
	}
	if (contended && now < probes->next_ns && !bus->polls.spare_probes)
		return NULL;

	while ((job = urbus_poll_first(&probes->waiting)) && bus->turns.lookups > 0) {
		probes->place = max(probes->place, ktime_to_ns(job->due.expires));
		if (urbus_poll_is_ready(bus, job, now))
			return job;
	}
	due_ns = job ? now : urbus_poll_first_ns(&probes->resting);
	*wake_ns = min(*wake_ns, due_ns > now ? due_ns : now + URBUS_YIELD_NS);
	return NULL;
}

/* A probe has failed, after @spent_ns on the wire. */
static void urbus_probe_charge(struct urbus_polls *polls, struct urbus_probes *probes,
			       s64 spent_ns, s64 now)
{
	s64 oldest_ns = probes == &polls->single ? now - URBUS_PROBE_SAVINGS_NS : now;

	if (polls->spare_probes)
		polls->spare_probes--;
	else
		probes->next_ns = clamp(probes->next_ns, oldest_ns, now) +
				  spent_ns * URBUS_LIVE_SHARE;
}

/* The entry to send next, or NULL. With @contended, a command is waiting too. */
struct urbus_job *urbus_poll_next(struct urbus_bus *bus, bool contended, s64 now, s64 *wake_ns)
{
	struct urbus_polls *polls = &bus->polls;
	struct urbus_job *live, *probe;

	live = urbus_poll_first_due(bus, &polls->retries, now, wake_ns) ?:
	       urbus_poll_first_due(bus, &polls->live, now, wake_ns);
	probe = urbus_probe_next(bus, &polls->single, contended || live, now, wake_ns) ?:
		urbus_probe_next(bus, &polls->crowd, contended || live, now, wake_ns);
	return probe ?: live;
}

/*
 * Ask again as soon as the device may be asked, even if it is down. At the back of a
 * long list, it would take three sweeps to learn that a device has gone.
 */
void urbus_poll_again(struct urbus_bus *bus, struct urbus_job *job, s64 now)
{
	struct urbus_polls *polls = &bus->polls;
	bool is_behind;

	urbus_poll_unschedule(job);
	is_behind = urbus_poll_first_ns(&polls->live) < now - URBUS_MAX_OVERDUE_NS;
	urbus_poll_schedule(job, is_behind ? &polls->live : &polls->retries, now);
}

static bool urbus_poll_is_news(const struct urbus_record *old, const struct urbus_record *new)
{
	bool answered = urbus_status_is_answer(new->status);

	if (!old->type || urbus_status_is_answer(old->status) != answered)
		return true;
	if (answered)
		return old->flags != new->flags ||
		       memcmp(&old->frame, &new->frame, sizeof(new->frame));
	/* One failure is like another, but not being asked is no failure of the device. */
	return (old->status == URBUS_STATUS_LISTEN_ONLY) !=
	       (new->status == URBUS_STATUS_LISTEN_ONLY);
}

static void urbus_poll_report(struct urbus_bus *bus, struct urbus_job *job,
			      const struct urbus_record *outcome)
{
	job->ticket = 0;
	if (!urbus_poll_is_news(&job->record, outcome))
		return;

	urbus_queue_result(job, outcome);
	if (urbus_status_is_answer(outcome->status))
		urbus_event(bus, URBUS_CMD_VALUE_CHANGED, &job->wire, outcome);
	else
		urbus_record_name(&job->record, &job->wire);
}

static struct urbus_job *urbus_poll_after(struct urbus_job *job)
{
	return list_is_last(&job->node, &job->device->polls) ? NULL : list_next_entry(job, node);
}

/* The entries learn of it in urbus_poll_update(), before anything more is sent. */
void urbus_poll_device_down(struct urbus_bus *bus, struct urbus_device *device,
			    const struct urbus_record *outcome)
{
	bus->polls.failure = *outcome;
	bus->polls.to_update = urbus_poll_probe_of(device);
}

void urbus_poll_device_up(struct urbus_bus *bus, struct urbus_device *device)
{
	struct urbus_polls *polls = &bus->polls;

	polls->to_update = urbus_poll_probe_of(device);
	if (polls->to_update)
		polls->spare_probes = min(polls->spare_probes + URBUS_PROBES_PER_RETURN,
					  URBUS_MAX_SPARE_PROBES);
}

static void urbus_poll_update_entry(struct urbus_bus *bus, struct urbus_job *job, s64 now)
{
	const struct urbus_record *failure = &bus->polls.failure;
	struct urbus_device *device = job->device;

	if (!urbus_device_is_down(device)) {
		job->misses = 0;
		if (job->schedule != &bus->polls.live)
			urbus_poll_schedule(job, &bus->polls.live, now);
		return;
	}

	urbus_poll_report(bus, job, failure);
	if (job == urbus_poll_probe_of(device))
		urbus_poll_back_off(job, device->failures, failure->timestamp_ns);
	else
		urbus_poll_unschedule(job);
}

/* Tell some entries that their device went down or came up. Returns whether that was all. */
bool urbus_poll_update(struct urbus_bus *bus, s64 now)
{
	struct urbus_polls *polls = &bus->polls;
	unsigned int i;

	for (i = 0; polls->to_update && i < URBUS_UPDATES_PER_RUN; i++) {
		urbus_poll_update_entry(bus, polls->to_update, now);
		polls->to_update = urbus_poll_after(polls->to_update);
	}
	return !polls->to_update;
}

/* The next failure would make the device down. Give that try to an entry that works. */
static void urbus_poll_try_working_entry(struct urbus_bus *bus, struct urbus_device *device,
					 s64 now)
{
	struct timerqueue_head *retries = &bus->polls.retries;
	struct urbus_job *working = urbus_poll_probe_of(device);

	if (!working->misses)
		urbus_poll_schedule(working, retries, min(now, urbus_poll_first_ns(retries)) - 1);
}

static void urbus_poll_answered(struct urbus_bus *bus, struct urbus_job *job,
				const struct urbus_record *outcome, s64 now)
{
	/* Counted from when it was due, so that the period does not drift. */
	s64 was_due_ns = urbus_poll_is_waiting(job) ? now : ktime_to_ns(job->due.expires);
	s64 due_ns = max(now, was_due_ns + job->period_ns);

	job->misses = 0;
	job->ticket = 0;
	list_move(&job->node, &job->device->polls);
	if (bus->polls.to_update)
		bus->polls.to_update = job;

	if (urbus_is_busy_reply(bus, outcome))
		due_ns = min(due_ns, now + urbus_job_busy_pause_ns(job));
	else
		job->busy_replies = 0;
	if (!job->busy_replies || job->busy_replies >= URBUS_DOWN_AFTER)
		urbus_poll_report(bus, job, outcome);
	urbus_poll_schedule(job, &bus->polls.live, due_ns);
}

/* Take the outcome of an entry's exchange, which had the wire for @spent_ns. */
void urbus_poll_done(struct urbus_bus *bus, struct urbus_job *job,
		     const struct urbus_record *outcome, s64 spent_ns, s64 now)
{
	struct urbus_device *device = job->device;

	if (outcome->status == URBUS_STATUS_LISTEN_ONLY) {
		urbus_poll_report(bus, job, outcome);
		urbus_poll_postpone(job, now + URBUS_LISTEN_ONLY_PAUSE_NS);
		return;
	}

	if (urbus_status_is_answer(outcome->status)) {
		urbus_poll_answered(bus, job, outcome, now);
		return;
	}

	if (job->misses >= URBUS_DOWN_AFTER || device->failures > URBUS_DOWN_AFTER)
		urbus_probe_charge(&bus->polls, job->probes, spent_ns, now);
	job->misses += job->misses < UINT_MAX;
	list_move_tail(&job->node, &device->polls);

	if (urbus_device_is_down(device)) {
		urbus_poll_device_down(bus, device, outcome);
	} else if (job->misses >= URBUS_DOWN_AFTER) {
		urbus_poll_report(bus, job, outcome);
		urbus_poll_back_off(job, job->misses, now);
	} else if (job->record.type) {
		urbus_poll_again(bus, job, now);
	} else {
		/* In a new list, the other entries have no value yet, and come first. */
		urbus_poll_schedule(job, &bus->polls.live, now);
	}

	if (device->failures == URBUS_DOWN_AFTER - 1)
		urbus_poll_try_working_entry(bus, device, now);
}

static void urbus_poll_add(struct urbus_bus *bus, struct urbus_job *job, bool is_single)
{
	job->probes = is_single ? &bus->polls.single : &bus->polls.crowd;

	spin_lock_bh(&bus->lock);
	list_add_tail(&job->node, &job->device->polls);
	urbus_poll_schedule(job, &bus->polls.live, ktime_get_ns());
	spin_unlock_bh(&bus->lock);
}

static void urbus_poll_remove(struct urbus_bus *bus, struct urbus_job *job)
{
	struct urbus_device *device = job->device;
	struct urbus_job *probe;

	spin_lock_bh(&bus->lock);
	urbus_master_forget(job);
	if (bus->polls.to_update == job)
		bus->polls.to_update = urbus_poll_after(job);
	urbus_poll_unschedule(job);
	list_del(&job->node);
	list_del(&job->ready_node);

	probe = urbus_poll_probe_of(device);
	if (probe && !probe->schedule && urbus_device_is_down(device))
		urbus_poll_back_off(probe, device->failures, ktime_get_ns());
	spin_unlock_bh(&bus->lock);
}

static void urbus_poll_free(struct urbus_job **jobs, unsigned int count)
{
	while (count--) {
		urbus_job_destroy(jobs[count]);
		cond_resched();
	}
	kvfree(jobs);
}

/* Take @change more of the bus's entries, or give some back. */
static bool urbus_poll_reserve(struct urbus_bus *bus, int change)
{
	bool fits;

	mutex_lock(&bus->mutex);
	fits = bus->polls.count + change <= URBUS_MAX_POLLS;
	if (fits)
		bus->polls.count += change;
	mutex_unlock(&bus->mutex);
	return fits;
}

static bool urbus_poll_names_one_device(struct urbus_job **jobs, unsigned int count)
{
	unsigned int i;

	for (i = 1; i < count; i++)
		if (jobs[i]->device != jobs[0]->device)
			return false;
	return true;
}

/* Give the file a new list. What that has more than the old one is reserved already. */
static void urbus_poll_replace(struct urbus_file *file, struct urbus_job **jobs, unsigned int count)
{
	bool is_single = urbus_poll_names_one_device(jobs, count);
	struct urbus_bus *bus = file->bus;
	unsigned int i;

	for (i = 0; i < file->poll_count; i++) {
		urbus_poll_remove(bus, file->polls[i]);
		cond_resched();
	}
	urbus_poll_free(file->polls, file->poll_count);
	urbus_poll_reserve(bus, min_t(int, count - file->poll_count, 0));

	file->polls = jobs;
	file->poll_count = count;
	for (i = 0; i < count; i++) {
		urbus_poll_add(bus, jobs[i], is_single);
		cond_resched();
	}

	spin_lock_bh(&bus->lock);
	urbus_bus_run(bus);
	spin_unlock_bh(&bus->lock);
}

void urbus_poll_clear(struct urbus_file *file)
{
	urbus_poll_replace(file, NULL, 0);
}

static struct urbus_job *urbus_poll_create(struct urbus_file *file,
					   const struct urbus_poll __user *user_entry)
{
	struct urbus_poll entry;
	struct urbus_job *job;
	int err;

	if (copy_from_user(&entry, user_entry, sizeof(entry)))
		return ERR_PTR(-EFAULT);
	if (entry.period_ms > URBUS_MAX_PERIOD_MS || !URBUS_RESERVED_IS_ZERO(&entry) ||
	    entry.request.retries)
		return ERR_PTR(-EINVAL);
	err = urbus_request_check(&entry.request);
	if (err)
		return ERR_PTR(err);

	job = urbus_job_create(file, &entry.request);
	if (IS_ERR(job))
		return job;
	if (!job->repeatable || !urbus_ops(file->bus)->expects_reply(&job->wire)) {
		urbus_job_destroy(job);
		return ERR_PTR(-EINVAL);
	}

	job->is_poll = true;
	job->period_ns = (s64)entry.period_ms * NSEC_PER_MSEC;
	return job;
}

static struct urbus_job **urbus_poll_create_all(struct urbus_file *file,
						struct urbus_poll_list *list)
{
	const struct urbus_poll __user *entries = u64_to_user_ptr(list->entries);
	struct urbus_job **jobs = kvcalloc(list->count, sizeof(*jobs), GFP_KERNEL_ACCOUNT);
	unsigned int i;

	if (!jobs)
		return ERR_PTR(-ENOMEM);

	for (i = 0; i < list->count; i++) {
		struct urbus_job *job = urbus_poll_create(file, entries + i);

		if (IS_ERR(job)) {
			list->error_index = i;
			urbus_poll_free(jobs, i);
			return ERR_CAST(job);
		}
		jobs[i] = job;
		cond_resched();
	}
	return jobs;
}

int urbus_poll_set(struct urbus_file *file, struct urbus_poll_list *list)
{
	struct urbus_job **jobs;
	int growth;

	lockdep_assert_held(&file->mutex);

	list->error_index = list->count;
	if (!URBUS_RESERVED_IS_ZERO(list))
		return -EINVAL;
	if (file->role != URBUS_ROLE_MASTER)
		return -EOPNOTSUPP;
	if (list->count > URBUS_MAX_POLLS)
		return -ENOSPC;
	if (list->count && READ_ONCE(file->bus->settings.listen_only))
		return -EPERM;

	/* Before allocating, or every file could hold a full list while it waits for a page. */
	growth = max_t(int, list->count - file->poll_count, 0);
	if (!urbus_poll_reserve(file->bus, growth))
		return -ENOSPC;

	jobs = urbus_poll_create_all(file, list);
	if (IS_ERR(jobs)) {
		urbus_poll_reserve(file->bus, -growth);
		return PTR_ERR(jobs);
	}
	urbus_poll_replace(file, jobs, list->count);
	return 0;
}
