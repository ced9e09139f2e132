// SPDX-License-Identifier: GPL-2.0-only
/* Turns what userspace asks for into jobs for the bus. */
#include <linux/slab.h>

#include "bus.h"

/* A device that says "busy" is asked again after 0.5, 1, 2 and so on up to 16 seconds. */
#define URBUS_BUSY_PAUSE_NS	(500LL * NSEC_PER_MSEC)
#define URBUS_BUSY_DOUBLINGS	5

static bool urbus_job_is_repeatable(const struct urbus_job *job,
				    const struct urbus_request *request)
{
	enum urbus_resend resend = urbus_ops(job->file->bus)->resend(&job->wire);

	return resend == URBUS_RESEND_SAFE ||
	       (resend == URBUS_RESEND_IF_TOLD && request->flags & URBUS_REQUEST_REPEATABLE);
}

/* Make a job, in no queue yet, of a request whose fields are in range. */
struct urbus_job *urbus_job_create(struct urbus_file *file, const struct urbus_request *request)
{
	struct urbus_bus *bus = file->bus;
	struct urbus_job *job;
	int err;

	job = kzalloc(sizeof(*job), GFP_KERNEL_ACCOUNT);
	if (!job)
		return ERR_PTR(-ENOMEM);

	err = urbus_ops(bus)->encode_request(&request->frame, request->flags & URBUS_REQUEST_RAW,
					     &job->wire);
	if (err)
		goto err_free;

	mutex_lock(&bus->mutex);
	job->device = urbus_device_get(bus, urbus_device_key(&job->wire));
	mutex_unlock(&bus->mutex);
	if (!job->device) {
		err = -ENOMEM;
		goto err_free;
	}

	job->file = file;
	job->record.cookie = request->cookie;
	job->timeout_us = request->timeout_us;
	job->gap_us = request->gap_us;
	job->retries = request->retries;
	job->repeatable = urbus_job_is_repeatable(job, request);
	INIT_LIST_HEAD(&job->node);
	INIT_LIST_HEAD(&job->ready_node);
	timerqueue_init(&job->due);
	return job;

err_free:
	kfree(job);
	return ERR_PTR(err);
}

/* The job must be out of every queue. */
void urbus_job_destroy(struct urbus_job *job)
{
	struct urbus_bus *bus = job->file->bus;

	mutex_lock(&bus->mutex);
	urbus_device_put(bus, job->device);
	mutex_unlock(&bus->mutex);
	kfree(job);
}

/* Count a reply that said "busy". Returns how long to leave the device before the next try. */
s64 urbus_job_busy_pause_ns(struct urbus_job *job)
{
	s64 pause_ns = URBUS_BUSY_PAUSE_NS << job->busy_replies;

	job->busy_replies += job->busy_replies < URBUS_BUSY_DOUBLINGS;
	return pause_ns;
}

/* Check all that does not depend on the protocol or the role. */
int urbus_request_check(const struct urbus_request *request)
{
	if (request->flags & ~(URBUS_REQUEST_REPEATABLE | URBUS_REQUEST_RAW) ||
	    request->timeout_us > URBUS_MAX_TIMEOUT_US || request->gap_us > URBUS_MAX_GAP_US ||
	    request->retries > URBUS_MAX_RETRIES || !URBUS_RESERVED_IS_ZERO(request) ||
	    request->frame.flags & ~URBUS_FRAME_WIDE || request->frame.reserved)
		return -EINVAL;
	return request->frame.length > URBUS_MAX_DATA ? -EMSGSIZE : 0;
}
