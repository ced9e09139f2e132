// SPDX-License-Identifier: GPL-2.0-only
/* Requests and records, through the bare uapi. */

#include <err.h>
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "testlib.h"

struct urbus_request request_of(const char *frame)
{
	struct urbus_request request = {};
	uint8_t bytes[1 + URBUS_MAX_DATA];
	size_t length;
	char *colon;

	request.frame.address = strtoul(frame, &colon, 16);
	length = *colon == ':' ? from_hex(colon + 1, bytes, sizeof(bytes)) : 0;
	if (!length)
		errx(1, "bad frame: %s", frame);

	request.frame.flags = colon - frame == 4 ? URBUS_FRAME_WIDE : 0;
	request.frame.function = bytes[0];
	request.frame.length = length - 1;
	memcpy(request.frame.data, bytes + 1, length - 1);
	return request;
}

int try_submit(int fd, const struct urbus_request *request)
{
	ssize_t written = write(fd, request, sizeof(*request));

	if (written >= 0 && written != sizeof(*request))
		errx(1, "a request was written in part: %zd bytes", written);
	return written < 0 ? errno : 0;
}

void submit(int fd, const struct urbus_request *request)
{
	errno = try_submit(fd, request);
	if (errno)
		err(1, "writing a request for %x:%02x", request->frame.address,
		    request->frame.function);
}

struct urbus_record next_record(int fd)
{
	struct urbus_record record;

	if (!poll_one(fd, POLLIN, PATIENCE_MS))
		errx(1, "no record came");
	if (read(fd, &record, sizeof(record)) != sizeof(record))
		err(1, "reading a record");
	return record;
}

struct urbus_record exchange(int fd, const struct urbus_request *request)
{
	submit(fd, request);
	return next_record(fd);
}

const char *describe(const struct urbus_record *record)
{
	static const char *const statuses[] = {
		[URBUS_STATUS_OK]		= "ok",
		[URBUS_STATUS_EXCEPTION]	= "exception",
		[URBUS_STATUS_SENT]		= "sent",
		[URBUS_STATUS_TIMEOUT]		= "timeout",
		[URBUS_STATUS_NOISE]		= "noise",
		[URBUS_STATUS_FRAMING]		= "framing",
		[URBUS_STATUS_CHECKSUM]		= "checksum",
		[URBUS_STATUS_INVALID]		= "invalid",
		[URBUS_STATUS_CONFLICT]		= "conflict",
		[URBUS_STATUS_BUSY]		= "busy",
		[URBUS_STATUS_STALLED]		= "stalled",
		[URBUS_STATUS_LISTEN_ONLY]	= "listen-only",
		[URBUS_STATUS_DOUBTFUL]		= "doubtful",
	};
	const struct urbus_frame *frame = &record->frame;

	if (record->status > URBUS_STATUS_DOUBTFUL || frame->length > URBUS_MAX_DATA)
		errx(1, "a record has status %u and length %u", record->status, frame->length);

	return text("%s %0*x:%02x%s", statuses[record->status],
		    frame->flags & URBUS_FRAME_WIDE ? 4 : 2, frame->address, frame->function,
		    to_hex(frame->data, frame->length));
}

const char *transfer(int fd, const char *frame)
{
	struct urbus_request request = request_of(frame);
	struct urbus_record record = exchange(fd, &request);

	return describe(&record);
}
