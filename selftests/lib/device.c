// SPDX-License-Identifier: GPL-2.0-only
/* A device that follows a script, in a thread of its own. */

#include <err.h>
#include <errno.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <termios.h>
#include <unistd.h>

#include "testlib.h"

enum step_kind {
	STEP_EXPECT,
	STEP_SEND,
	STEP_CHECK,
};

struct step {
	STAILQ_ENTRY(step) link;
	enum step_kind kind;
	unsigned int delay_us;
	char hex[];
};

STAILQ_HEAD(step_queue, step);

struct test_device {
	int fd;
	pthread_t thread;
	pthread_mutex_t lock;		/* guards steps */
	struct step_queue steps;
	sem_t added;
	sem_t checked;
	char fault[1200];		/* the thread's, except after a STEP_CHECK */
};

static void expect(struct test_device *device, const char *hex, size_t length, int timeout_ms)
{
	const char *came = port_read(device->fd, length, timeout_ms);

	if (strcmp(came, hex) != 0)
		snprintf(device->fault, sizeof(device->fault), "expected '%s', got '%s'", hex,
			 came);
}

static void perform(struct test_device *device, const struct step *step)
{
	switch (step->kind) {
	case STEP_EXPECT:
		expect(device, step->hex, strlen(step->hex) / 2, PATIENCE_MS);
		break;
	case STEP_SEND:
		if (step->delay_us) {
			tcdrain(device->fd);
			sleep_us(step->delay_us);
		}
		port_write(device->fd, step->hex);
		break;
	case STEP_CHECK:
		tcdrain(device->fd);
		expect(device, "", HEX_MAX_BYTES, 0);
		break;
	}
}

static void *run(void *argument)
{
	struct test_device *device = argument;

	for (;;) {
		struct step *step;

		while (sem_wait(&device->added))
			;
		pthread_mutex_lock(&device->lock);
		step = STAILQ_FIRST(&device->steps);
		pthread_mutex_unlock(&device->lock);

		if (!device->fault[0])
			perform(device, step);

		pthread_mutex_lock(&device->lock);
		STAILQ_REMOVE_HEAD(&device->steps, link);
		pthread_mutex_unlock(&device->lock);
		if (step->kind == STEP_CHECK)
			sem_post(&device->checked);
		free(step);
	}
	return NULL;
}

static void add_step(struct test_device *device, enum step_kind kind, unsigned int delay_us,
		     const char *hex)
{
	uint8_t bytes[HEX_MAX_BYTES];
	const char *plain = to_hex(bytes, from_hex(hex, bytes, sizeof(bytes)));
	size_t size = strlen(plain) + 1;
	struct step *step = malloc(sizeof(*step) + size);

	if (!step)
		err(1, "malloc");
	step->kind = kind;
	step->delay_us = delay_us;
	memcpy(step->hex, plain, size);

	pthread_mutex_lock(&device->lock);
	STAILQ_INSERT_TAIL(&device->steps, step, link);
	pthread_mutex_unlock(&device->lock);
	sem_post(&device->added);
}

struct test_device *device_start(int fd)
{
	struct test_device *device = calloc(1, sizeof(*device));

	if (!device)
		err(1, "calloc");
	device->fd = fd;
	pthread_mutex_init(&device->lock, NULL);
	STAILQ_INIT(&device->steps);
	sem_init(&device->added, 0, 0);
	sem_init(&device->checked, 0, 0);

	errno = pthread_create(&device->thread, NULL, run, device);
	if (errno)
		err(1, "pthread_create");
	return device;
}

void device_expect(struct test_device *device, const char *hex)
{
	add_step(device, STEP_EXPECT, 0, hex);
}

void device_send(struct test_device *device, unsigned int delay_us, const char *hex)
{
	add_step(device, STEP_SEND, delay_us, hex);
}

void device_answer(struct test_device *device, const char *request, unsigned int delay_us,
		   const char *reply)
{
	device_expect(device, request);
	device_send(device, delay_us, reply);
}

const char *device_check(struct test_device *device)
{
	const char *fault;

	add_step(device, STEP_CHECK, 0, "");
	while (sem_wait(&device->checked))
		;
	fault = text("%s", device->fault);
	device->fault[0] = 0;
	return fault;
}

void device_stop(struct test_device *device)
{
	struct step *step, *next;

	/* glibc 2.41 loses a cancellation that meets the signal of a recent seteuid(). */
	sleep_us(1000);
	pthread_cancel(device->thread);
	pthread_join(device->thread, NULL);

	for (step = STAILQ_FIRST(&device->steps); step; step = next) {
		next = STAILQ_NEXT(step, link);
		free(step);
	}
	close(device->fd);
	free(device);
}
