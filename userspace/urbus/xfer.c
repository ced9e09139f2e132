// SPDX-License-Identifier: GPL-2.0-only
/* urbus xfer: raw exchanges. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "devices/buses.h"
#include "diagnosis.h"
#include "fields.h"
#include "outcome.h"
#include "rules.h"
#include "subcommands.h"
#include "text/lines.h"

/* A message names a frame by its origin, such as "line 3", and the start of its text. */
#define QUOTED_LENGTH	41
#define SUBJECT_SIZE	(QUOTED_LENGTH + 48)

static struct {
	uint64_t timeout_us;
	uint64_t retries;
	uint64_t gap_us;
	bool repeatable;
	bool raw;
} given;

static const struct cli_option options[] = {
	{
		.name = "timeout", .letter = 't', .value_name = "MS",
		.microseconds = &given.timeout_us, .min = 1000, .max = URBUS_MAX_TIMEOUT_US,
		.help = "wait this long for each reply (default: the bus's setting)",
	}, {
		.name = "retries", .letter = 'r', .value_name = "N",
		.number = &given.retries, .max = URBUS_MAX_RETRIES,
		.help = "repeat a failed request up to N times, where that is safe",
	}, {
		.name = "gap", .letter = 'g', .value_name = "MS",
		.microseconds = &given.gap_us, .max = URBUS_MAX_GAP_US,
		.help = "keep this much more silence before each request",
	}, {
		.name = "repeatable", .flag = &given.repeatable,
		.help = "let --retries repeat Modbus writes and vendor functions",
	}, {
		.name = "raw", .flag = &given.raw,
		.help = "do not check the shape of requests and replies",
	},
	{}
};

struct session {
	struct urbus_bus *bus;
	int exit_status;
};

struct job {
	struct urbus_request request;
	char subject[SUBJECT_SIZE];	/* for messages */
};

static bool parse_job(struct job *job, const char *unit, unsigned long number, const char *text)
{
	char canonical[URBUS_FRAME_TEXT_SIZE] = "";
	struct urbus_parse_error error;
	int length;

	job->request = (struct urbus_request){
		.flags = (given.repeatable ? URBUS_REQUEST_REPEATABLE : 0) |
			 (given.raw ? URBUS_REQUEST_RAW : 0),
		.timeout_us = given.timeout_us,
		.gap_us = given.gap_us,
		.retries = given.retries,
	};
	if (urbus_frame_parse(text, &job->request.frame, &error)) {
		report("%s %lu, column %zu: %s: '%.*s'; %s", unit, number, error.offset + 1,
		       text[error.offset] & 0x80 ? "not an ASCII character" : error.reason,
		       QUOTED_LENGTH, text, "write ADDRESS:BYTES in hex, as in 01:0300000002");
		return false;
	}

	length = urbus_frame_format(&job->request.frame, true, canonical, sizeof(canonical));
	snprintf(job->subject, sizeof(job->subject), "%s %lu (%.*s%s)", unit, number, QUOTED_LENGTH,
		 canonical, length > QUOTED_LENGTH ? "..." : "");
	return true;
}

static bool check_job(const struct urbus_bus *bus, const struct job *job)
{
	int error = check_request(urbus_bus_protocol(bus), &job->request);

	if (error)
		explain_refusal(bus, job->subject, &job->request, error);
	return !error;
}

static void print_result(const struct urbus_bus *bus, const struct urbus_frame *request,
			 const struct urbus_record *result)
{
	enum urbus_protocol protocol = urbus_bus_protocol(bus);
	char reply[URBUS_FRAME_TEXT_SIZE] = "";
	json_t *object;

	urbus_record_format(result, protocol, reply, sizeof(reply));
	if (!common.json) {
		printf("%s%s%s\n", urbus_status_name(result->status), *reply ? " " : "", reply);
		return;
	}

	object = json_object();
	json_add_string(object, "status", urbus_status_name(result->status));
	json_add_frame(object, "request", request, true);
	json_add_target(object, request);
	if (*reply) {
		json_add_reply(object, &result->frame, result->status, protocol);
		json_add_integer(object, "latency_us", result->latency_us);
	}
	json_add_integer(object, "attempts", result->attempts);
	json_add_boolean(object, "unconfirmed", result->flags & URBUS_RECORD_F_UNCONFIRMED);
	if (result->detail)
		json_add_string(object, "detail", urbus_detail_name(result->detail));
	if (result->detail && result->detail != URBUS_DETAIL_SWAPPED_CRC)
		json_add_integer(object, "detail_value", result->detail_value);
	if (result->flags & URBUS_RECORD_F_MAY_BE_SENT)
		json_add_boolean(object, "may_be_sent", true);
	print_json(object);
}

/* Returns whether to go on. Stopping where there is no status keeps lines and frames in step. */
static bool transfer(struct session *session, const struct job *job)
{
	struct urbus_record result;
	bool printed;
	int error;

	error = urbus_bus_exchange(session->bus, &job->request, &result);
	if (error == -EPERM) {
		result = (struct urbus_record){
			.type = URBUS_RECORD_RESULT,
			.status = URBUS_STATUS_LISTEN_ONLY,
		};
	} else if (error) {
		explain_refusal(session->bus, job->subject, &job->request, error);
		session->exit_status = EXIT_FAILURE;
		return false;
	}

	print_result(session->bus, &job->request.frame, &result);
	printed = flush_output();
	explain_outcome(session->bus, job->subject, &job->request, &result);
	if (!outcome_succeeded(&result))
		session->exit_status = EXIT_FAILURE;
	return printed;
}

static void transfer_input(struct session *session)
{
	struct line_reader reader = { .stream = stdin, .name = "standard input" };
	enum line_result result;
	struct job job;

	while ((result = read_line(&reader)) == LINE_READ) {
		if (!parse_job(&job, "line", reader.number, reader.text) ||
		    !check_job(session->bus, &job)) {
			result = LINE_MALFORMED;
			break;
		}
		if (!transfer(session, &job))
			break;
	}

	if (result == LINE_END)
		return;
	session->exit_status = result == LINE_MALFORMED ? EXIT_USAGE : EXIT_FAILURE;
	report("stopped at line %lu; nothing after it was sent", reader.number);
}

static int refuse_arguments(void)
{
	report("nothing was sent");
	return EXIT_USAGE;
}

static void transfer_arguments(struct session *session, const struct job *jobs, int count)
{
	bool good = true;
	int done = 0;

	for (int i = 0; i < count; i++)
		good &= check_job(session->bus, &jobs[i]);
	if (!good) {
		session->exit_status = refuse_arguments();
		return;
	}

	while (done < count && transfer(session, &jobs[done]))
		done++;
	if (done < count)
		report("stopped at frame %d; nothing after it was sent", done + 1);
}

static int transfer_all(const char *node, const struct job *jobs, int count)
{
	struct session session = { .bus = open_bus(node, 0), .exit_status = EXIT_SUCCESS };

	if (!session.bus)
		return EXIT_FAILURE;

	diagnosis_begin(session.bus);
	if (count)
		transfer_arguments(&session, jobs, count);
	else
		transfer_input(&session);
	urbus_bus_close(session.bus);
	return session.exit_status;
}

static int run_xfer(int count, char **operands)
{
	struct urbus_frame frame;
	bool good = true;
	struct job *jobs;
	int status;

	if (!count || !urbus_frame_parse(operands[0], &frame, NULL))
		return usage_error(&xfer_subcommand, "a node such as /dev/modbus0 must come first");

	jobs = must_have(calloc(count, sizeof(*jobs)));
	for (int i = 1; i < count; i++)
		good &= parse_job(&jobs[i - 1], "frame", i, operands[i]);

	status = good ? transfer_all(operands[0], jobs, count - 1) : refuse_arguments();
	free(jobs);
	return status;
}

const struct subcommand xfer_subcommand = {
	.name = "xfer",
	.summary = "Send raw frames and print their replies",
	.operands = "NODE [FRAME...]",
	.details =
		"NODE is a path such as /dev/modbus0, or a name such as cpxb0. A FRAME is\n"
		"ADDRESS:BYTES in hex, without checksum; four address digits mean a two-byte\n"
		"CPXB address. Without frames, one is read from each line of standard input.\n"
		"Each frame gets one line, which starts with its status. The exit status is 1\n"
		"unless every status is ok or sent.\n"
		"\n"
		"  urbus xfer /dev/modbus0 01:0300000002    read two registers of slave 1\n"
		"  urbus xfer /dev/cpxb0 1c27:10            ask sensor 1c27 for its bay's state\n",
	.options = options,
	.run = run_xfer,
};
