// SPDX-License-Identifier: GPL-2.0-only
/*
 * A hundred reads under each of nine conditions, with default settings. Every
 * read has a value of its own, so a stale or mangled one shows.
 */

#include <stdatomic.h>
#include <termios.h>

#include "../bus/fixture.h"

WITH_PROTOCOL(modbus);
WITH_PROTOCOL(cpxb);

#define READS	100

enum condition {
	CLEAN,
	ZERO_BEFORE,
	FF_AFTER,
	LATE,
	BIT_FLIPPED,
	SECOND_COPY,
	LOCAL_ECHO,
	FIFO,
	USB_BATCHES,
	CONDITIONS
};

static const char *const condition_names[] = {
	"clean", "00 before", "FF after", "late", "bit flipped", "second copy", "local echo",
	"8-byte FIFO", "16 ms batches",
};

struct meter {
	const struct protocol *protocol;
	enum condition condition;
	int fd;
	bool instant;		/* a pty: bytes take no time, and nothing collides */
	atomic_uint value;	/* what a request that comes now is told */
	atomic_bool stop;
};

static const char *reply_with(const struct meter *meter, unsigned int value)
{
	if (meter->protocol == &cpxb)
		return with_inverted_sum(text("1c27 %08x", value));
	return with_crc(text("01 03 04 %08x", value));
}

static void misbehave(const struct meter *meter, const char *reply, unsigned int nth)
{
	uint8_t bytes[16];
	size_t length = from_hex(reply, bytes, sizeof(bytes));

	switch (meter->condition) {
	case ZERO_BEFORE:
		port_write(meter->fd, text("00%s", reply));
		break;
	case FF_AFTER:
		port_write(meter->fd, text("%sff", reply));
		break;
	case LATE:
		sleep_us(meter->protocol->timeout_us * 12 / 10 - DELAY_US);
		port_write(meter->fd, reply);
		break;
	case BIT_FLIPPED:
		bytes[nth % length] ^= 1 << nth % 8;
		port_write(meter->fd, to_hex(bytes, length));
		break;
	case SECOND_COPY:
		port_write(meter->fd, reply);
		tcdrain(meter->fd);
		sleep_us(3000);
		port_write(meter->fd, reply);
		break;
	default:
		port_write(meter->fd, reply);
	}
}

static void *serve(void *argument)
{
	struct meter *meter = argument;
	const char *request = meter->protocol == &cpxb ? "1c2785c8" : modbus.request;
	size_t length = strlen(request), heard = 0;
	unsigned int replies = 0;

	while (!meter->stop) {
		const char *byte = port_read(meter->fd, 1, 100), *reply;

		if (!*byte)
			continue;
		if (strncmp(byte, request + heard, 2) != 0)
			heard = 0;
		if (strncmp(byte, request + heard, 2) == 0)
			heard += 2;
		if (heard < length)
			continue;

		heard = 0;
		reply = reply_with(meter, meter->value);
		if (!meter->instant)
			sleep_us(DELAY_US);
		if (++replies % 10)
			port_write(meter->fd, reply);
		else
			misbehave(meter, reply, replies / 10);
	}
	return NULL;
}

struct score {
	int right;
	int wrong;
};

static struct score read_meter(struct meter *meter, const char *port, unsigned int retries)
{
	bool is_cpxb = meter->protocol == &cpxb;
	struct urbus_request request = request_of(is_cpxb ? "1c27:85" : modbus.frame);
	struct score score = {};
	struct test_bus bus;
	pthread_t thread;
	int fd;

	bus_attach(&bus, port, meter->protocol->ldisc);
	fd = bus_open(&bus, O_RDWR);
	pthread_create(&thread, NULL, serve, meter);

	request.retries = retries;
	for (unsigned int i = 0; i < READS; i++) {
		struct urbus_record record;

		meter->value = 0x9e3779b1U * (i + 1);
		record = exchange(fd, &request);
		if (!strcmp(describe(&record), text(is_cpxb ? "ok 1c27:85%08x" : "ok 01:0304%08x",
						    (unsigned int)meter->value)))
			score.right++;
		else if (record.status <= URBUS_STATUS_SENT || record.frame.length)
			score.wrong++;
	}

	meter->stop = true;
	pthread_join(thread, NULL);
	close(fd);
	bus_detach(&bus);
	close(meter->fd);
	printf("# %-6s %-13s retries %u: %3d right, %d wrong\n", meter->protocol->name,
	       condition_names[meter->condition], retries, score.right, score.wrong);
	return score;
}

static struct score all_conditions(const struct protocol *protocol, unsigned int retries)
{
	struct score total = {};

	for (enum condition condition = CLEAN; condition < CONDITIONS; condition++) {
		struct meter meter = { .protocol = protocol, .condition = condition };
		struct score score;

		sim_reset(1);
		sim_port_set("ttyRS1a", "echo", condition == LOCAL_ECHO);
		sim_port_set("ttyRS1a", "rx_trigger", condition == FIFO ? 8 : 1);
		sim_port_set("ttyRS1a", "rx_batch_us", condition == USB_BATCHES ? 16000 : 0);
		meter.fd = port_open("ttyRS1b");

		score = read_meter(&meter, "ttyRS1a", retries);
		total.right += score.right;
		total.wrong += score.wrong;
	}
	printf("# %s, retries %u: %d of %d right, %d wrong\n", protocol->name, retries, total.right,
	       CONDITIONS * READS, total.wrong);
	return total;
}

TEST_F_TIMEOUT(bus, without_retries, 300)
{
	struct score score = all_conditions(variant->protocol, 0);

	EXPECT_LE(870, score.right);
	EXPECT_EQ(0, score.wrong);
}

TEST_F_TIMEOUT(bus, with_two_retries, 300)
{
	struct score score = all_conditions(variant->protocol, 2);

	EXPECT_EQ(900, score.right);
}

/* Here a second copy arrives whole, after the next request, and no sooner than a reply could. */
TEST_F_TIMEOUT(bus, with_a_peer_that_answers_at_once, 300)
{
	for (enum condition condition = CLEAN; condition <= SECOND_COPY; condition++) {
		struct meter meter = { variant->protocol, condition, .instant = true };
		char port[URBUS_NAME_SIZE];
		struct score score;

		meter.fd = pty_open(port);
		score = read_meter(&meter, port, 0);
		EXPECT_EQ(condition == LATE || condition == BIT_FLIPPED ? 90 : 100, score.right);
		EXPECT_EQ(0, score.wrong);
	}
}

TEST_HARNESS_MAIN
