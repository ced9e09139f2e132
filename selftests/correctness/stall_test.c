// SPDX-License-Identifier: GPL-2.0-only
/*
 * Devices, or the converter in front of them, that stall and then answer what they queued.
 * Every reply has data of its own, so a value that belongs to another request shows.
 *
 * STALL_SEED and STALL_ROUNDS choose other and more scenarios.
 */
// selftest: timeout=600

#include <math.h>
#include <termios.h>
#include <stdatomic.h>

#include "../bus/fixture.h"

WITH_PROTOCOL(modbus);
WITH_PROTOCOL(cpxb);

#define ROUNDS		40
#define MAX_HEARD	20000
#define MAX_ASKED	24
#define COMMAND_FILES	2
#define FRAME_HEX	64

/* A request, and its reply: the address, @head, @data random bytes, and a checksum if any. */
struct question {
	const char *body;
	const char *head;
	unsigned int data;
	bool can_poll;
};

static const struct question modbus_questions[] = {
	{ "0300000002", "0304", 4, true }, { "0300020002", "0304", 4, true },
	{ "0300040002", "0304", 4, true }, { "0300100001", "0302", 2, true },
	{ "0300110001", "0302", 2, true }, { "0400000002", "0404", 4, true },
	{ "0400200008", "0410", 16, true }, { "0100000020", "0104", 4, true },
	{ "03ff000002", "8302", 0, true }, { "0600010005", "0600010005", 0, false },
	{ "0600010006", "0600010006", 0, false }, { "1000080001020001", "1000080001", 0, false },
	{ "1000080001020002", "1000080001", 0, false },
	{ "170000000200010001020009", "1704", 4, false },
};

static const struct question cpxb_questions[] = {
	{ "06", "", 1, true }, { "07", "", 1, true }, { "04", "", 1, true },
	{ "05", "", 2, true }, { "80", "", 3, true }, { "85", "", 4, true },
	{ "5801", "", 16, true }, { "5802", "", 16, true }, { "21", "", 4, false },
	{ "22", "", 4, false }, { "3001", "", 0, false }, { "3002", "", 0, false },
};

/* One question to one device. */
struct asked {
	const struct question *question;
	unsigned int device;
	char address[5];
	char request[FRAME_HEX];
	struct urbus_request frame;
	long long right_ns;
};

/* A request that a device heard. */
struct heard {
	const struct asked *asked;
	long long heard_ns;
	atomic_bool answered;
	char data[FRAME_HEX];
};

enum keeping { KEEPS_ALL, KEEPS_FIRST, KEEPS_LAST, KEEPS_SOME, KEEPINGS };

struct scenario {
	const struct protocol *protocol;
	unsigned int seed;
	long long timeout_ns;
	long long stall_ns, back_ns;
	long long spacing_ns;
	bool is_converter;
	enum keeping keeping;
	struct asked asked[MAX_ASKED];
	unsigned int asked_count;

	int port;
	unsigned int device_seed;
	struct heard heard[MAX_HEARD];
	atomic_uint heard_count;
	unsigned int queue[MAX_HEARD], queue_head, queue_tail;
	atomic_llong drained_ns;
	atomic_bool stop;

	unsigned int right, wrong;
};

static struct scenario scenario;

static unsigned int pick(unsigned int count)
{
	return rand_r(&scenario.seed) % count;
}

static void answer(struct heard *heard)
{
	const struct question *question = heard->asked->question;
	const char *reply = text("%s%s%s", heard->asked->address, question->head, heard->data);

	if (scenario.protocol == &modbus)
		reply = with_crc(reply);
	else if (question->data)
		reply = with_inverted_sum(reply);
	heard->answered = true;
	port_write(scenario.port, reply);
}

static void enqueue(unsigned int number, bool is_stalled)
{
	unsigned int queued = scenario.queue_tail - scenario.queue_head;

	if (is_stalled && scenario.keeping == KEEPS_FIRST && queued)
		return;
	if (is_stalled && scenario.keeping == KEEPS_SOME && rand_r(&scenario.device_seed) % 2)
		return;
	if (is_stalled && scenario.keeping == KEEPS_LAST && queued == 3)
		scenario.queue_head++;
	scenario.queue[scenario.queue_tail++] = number;
}

static void hear(const struct asked *asked)
{
	unsigned int number = scenario.heard_count;
	struct heard *heard = &scenario.heard[number];
	long long now = now_ns();
	bool is_stalled = now >= scenario.stall_ns && now < scenario.back_ns;

	if (number == MAX_HEARD)
		abort();
	heard->asked = asked;
	heard->heard_ns = now;
	snprintf(heard->data, sizeof(heard->data), "%s",
		 random_hex(&scenario.device_seed, asked->question->data));
	scenario.heard_count++;

	if ((scenario.is_converter || !asked->device) &&
	    (is_stalled || scenario.queue_head != scenario.queue_tail)) {
		enqueue(number, is_stalled);
	} else {
		sleep_us(DELAY_US);
		answer(heard);
	}
}

/* Keeps the latest bytes, and looks for a request at their end. */
static void listen_for(char window[FRAME_HEX], int timeout_ms)
{
	const char *byte = port_read(scenario.port, 1, timeout_ms);

	if (!*byte)
		return;
	memmove(window, window + 2, FRAME_HEX - 2);
	memcpy(window + FRAME_HEX - 2, byte, 2);

	for (unsigned int i = 0; i < scenario.asked_count; i++) {
		size_t length = strlen(scenario.asked[i].request);

		if (!memcmp(window + FRAME_HEX - length, scenario.asked[i].request, length)) {
			memset(window, 0, FRAME_HEX);
			hear(&scenario.asked[i]);
			return;
		}
	}
}

static void *serve(__attribute__((unused)) void *unused)
{
	long long next_ns = scenario.back_ns;
	char window[FRAME_HEX] = "";

	while (!scenario.stop) {
		long long wait_ms = (next_ns - now_ns() + NS_PER_MS - 1) / NS_PER_MS;
		bool is_empty = scenario.queue_head == scenario.queue_tail;

		if (wait_ms <= 0 && is_empty && !scenario.drained_ns)
			scenario.drained_ns = now_ns();
		if (wait_ms > 0 || is_empty) {
			listen_for(window, wait_ms > 0 && wait_ms < 500 ? (int)wait_ms : 500);
			continue;
		}
		answer(&scenario.heard[scenario.queue[scenario.queue_head++]]);
		next_ns = now_ns() + scenario.spacing_ns;
	}
	return NULL;
}

/* Whether the device has given this very answer to the same request, heard since @since_ns. */
static bool is_true(const struct asked *asked, const struct urbus_record *record,
		    long long since_ns)
{
	const struct question *question = asked->question;
	const char *got = to_hex(record->frame.data, record->frame.length);

	if (scenario.protocol == &modbus)
		got = text("%02x%s", record->frame.function, got);
	if (strncmp(got, question->head, strlen(question->head)) != 0)
		return false;

	for (unsigned int i = scenario.heard_count; i--;) {
		const struct heard *heard = &scenario.heard[i];

		/* Any acknowledgment of the same bytes says the same. */
		if (heard->heard_ns < since_ns && question->data)
			break;
		if (heard->asked == asked && heard->answered &&
		    !strcmp(got + strlen(question->head), heard->data))
			return true;
	}
	return false;
}

static void judge(const struct urbus_record *record, long long since_ns)
{
	struct asked *asked = &scenario.asked[record->cookie];

	if (record->status > URBUS_STATUS_EXCEPTION || record->flags & URBUS_RECORD_F_UNCONFIRMED)
		return;
	if (is_true(asked, record, since_ns)) {
		scenario.right++;
		asked->right_ns = (long long)record->timestamp_ns;
		return;
	}
	scenario.wrong++;
	printf("# %s for %s, %lld ms after the stall\n", describe(record), asked->request,
	       ((long long)record->timestamp_ns - scenario.back_ns) / NS_PER_MS);
}

static void add_question(unsigned int device, const char *address, const struct question *question)
{
	struct asked *asked = &scenario.asked[scenario.asked_count];
	const char *bytes = text("%s%s", address, question->body);

	*asked = (struct asked){ .question = question, .device = device };
	snprintf(asked->address, sizeof(asked->address), "%s", address);
	snprintf(asked->request, sizeof(asked->request), "%s",
		 scenario.protocol == &modbus ? with_crc(bytes) : with_sum(bytes));
	asked->frame = request_of(text("%s:%s", address, question->body));
	asked->frame.cookie = scenario.asked_count++;
}

static void choose_questions(void)
{
	static const char *const addresses[][3] = {
		{ "01", "02", "f7" }, { "1c27", "09", "931d" },
	};
	bool is_cpxb = scenario.protocol == &cpxb;
	const struct question *questions = is_cpxb ? cpxb_questions : modbus_questions;
	unsigned int count = is_cpxb ? ARRAY_SIZE(cpxb_questions) : ARRAY_SIZE(modbus_questions);
	unsigned int devices = 1 + pick(3), first = pick(3);

	for (unsigned int device = 0; device < devices; device++) {
		unsigned int from = pick(2) ? 0 : pick(count), stride = pick(2) ? 1 : 5;

		for (unsigned int i = 1 + pick(MAX_ASKED / 3); i--;)
			add_question(device, addresses[is_cpxb][(first + device) % 3],
				     &questions[(from + i * stride) % count]);
	}
}

static void choose_stall(void)
{
	double timeout_ns = (double)scenario.timeout_ns, longest_ns = 60.0 * NS_PER_S;
	double length_ns = timeout_ns * pow(longest_ns / timeout_ns, pick(1001) / 1000.0);
	/* In thousandths of the timeout: a lump, prompt, up to the timeout, and beyond it. */
	const unsigned int spacings[] = { 0, 0, 10 + pick(90), pick(1000), 1000 + pick(3000) };

	scenario.stall_ns = now_ns() + NS_PER_S / 4 + pick(100) * NS_PER_MS;
	scenario.back_ns = scenario.stall_ns + (long long)(pick(8) ? length_ns : longest_ns);
	scenario.spacing_ns = scenario.timeout_ns * spacings[pick(ARRAY_SIZE(spacings))] / 1000;
	scenario.keeping = pick(2) ? KEEPS_ALL : pick(KEEPINGS);
	/* A converter that is slower than the timeout never catches up. */
	scenario.is_converter = pick(2) && scenario.spacing_ns < scenario.timeout_ns;
	scenario.device_seed = pick(RAND_MAX);
}

static void start_polls(int fd)
{
	struct urbus_poll entries[MAX_ASKED];
	struct urbus_poll_list list = { .entries = (uintptr_t)entries };
	unsigned int period_ms = scenario.protocol->timeout_us / 1000 * (2 + pick(8));

	for (unsigned int i = 0; i < scenario.asked_count; i++)
		if (scenario.asked[i].question->can_poll)
			entries[list.count++] = (struct urbus_poll){
				.period_ms = period_ms, .request = scenario.asked[i].frame,
			};
	if (ioctl(fd, URBUS_IOC_SET_POLLS, &list))
		abort();
}

static bool has_recovered(void)
{
	for (unsigned int i = 0; i < scenario.asked_count; i++)
		if (!scenario.drained_ns || scenario.asked[i].right_ns <= scenario.drained_ns)
			return false;
	return true;
}

/* Ask round and round until every question has been answered after the queue was empty. */
static bool run_clients(const struct test_bus *bus)
{
	struct pollfd files[COMMAND_FILES + 1];
	long long sent_ns[COMMAND_FILES] = {}, next_ns[COMMAND_FILES] = {};
	unsigned int callers = 1 + pick(COMMAND_FILES), retries = pick(2) * 2, turn = 0;
	/* A device that is down is probed every 16 s, and each caller may be slow too. */
	long long limit_ns = 20 * NS_PER_S + 60 * scenario.timeout_ns;

	for (unsigned int i = 0; i <= callers; i++)
		files[i] = (struct pollfd){ bus_open(bus, O_RDWR), POLLIN, 0 };
	if (pick(2))
		start_polls(files[callers].fd);

	while (!has_recovered() &&
	       now_ns() < (scenario.drained_ns ?: scenario.back_ns + 600 * NS_PER_S) + limit_ns) {
		for (unsigned int i = 0; i < callers; i++) {
			struct urbus_request request;

			if (sent_ns[i] || now_ns() < next_ns[i])
				continue;
			request = scenario.asked[turn++ % scenario.asked_count].frame;
			request.retries = retries;
			sent_ns[i] = now_ns();
			submit(files[i].fd, &request);
		}

		poll(files, callers + 1, (int)(scenario.timeout_ns / NS_PER_MS / 2));
		for (unsigned int i = 0; i <= callers; i++) {
			struct urbus_record record;

			if (!files[i].revents)
				continue;
			record = next_record(files[i].fd);
			/* A poll's tries for one result end with its third failure. */
			judge(&record, i < callers ? sent_ns[i] :
						     now_ns() - 30 * scenario.timeout_ns);
			if (i < callers) {
				sent_ns[i] = 0;
				/* The emulator is spared a healthy device's endless answers. */
				next_ns[i] = record.status > URBUS_STATUS_EXCEPTION || pick(4) ? 0 :
					     now_ns() + pick(4) * scenario.timeout_ns;
			}
		}
	}

	for (unsigned int i = 0; i <= callers; i++)
		close(files[i].fd);
	return has_recovered();
}

static bool run_scenario(const struct protocol *protocol, unsigned int seed)
{
	char port[URBUS_NAME_SIZE] = "ttyRS1a";
	struct test_bus bus;
	pthread_t device;
	bool is_pty, echoes, recovered;

	memset(&scenario, 0, sizeof(scenario));
	scenario.protocol = protocol;
	scenario.seed = seed * 0x9e3779b1U;
	scenario.timeout_ns = protocol->timeout_us * NS_PER_US;

	sim_reset(1);
	is_pty = pick(2);
	echoes = !is_pty && !pick(3);
	sim_port_set(port, "echo", echoes);
	sim_port_set(port, "rx_trigger", 8);
	sim_port_set(port, "rx_batch_us", pick(3) ? 0 : 16000);
	sim_port_set("ttyRS1b", "rx_trigger", 16);
	scenario.port = is_pty ? pty_open(port) : port_open("ttyRS1b");
	bus_attach(&bus, port, protocol->ldisc);

	choose_questions();
	/* Writes alone never show whether the port echoes, and so are never confirmed. */
	if (!scenario.asked[0].question->can_poll)
		bus_set(&bus, "echo", echoes ? "on" : "off");
	choose_stall();
	pthread_create(&device, NULL, serve, NULL);
	recovered = run_clients(&bus);
	scenario.stop = true;
	pthread_join(device, NULL);
	bus_detach(&bus);
	tcflush(scenario.port, TCIOFLUSH);
	close(scenario.port);

	if (scenario.wrong || !recovered)
		printf("# seed %u on %s: %s stalls for %lld ms, keeping %d, spacing %lld ms: %s\n",
		       seed, port, scenario.is_converter ? "a converter" : "a device",
		       (scenario.back_ns - scenario.stall_ns) / NS_PER_MS, scenario.keeping,
		       scenario.spacing_ns / NS_PER_MS, recovered ? "wrong" : "no recovery");
	return recovered;
}

static unsigned int setting(const char *name, unsigned int usual)
{
	const char *value = getenv(name);

	return value ? strtoul(value, NULL, 10) : usual;
}

TEST_F_TIMEOUT(bus, no_stall_gives_a_wrong_value_and_the_bus_recovers, 1000000)
{
	unsigned int first = setting("STALL_SEED", 1), rounds = setting("STALL_ROUNDS", ROUNDS);
	unsigned int right = 0, wrong = 0, stuck = 0;

	for (unsigned int seed = first; seed < first + rounds; seed++) {
		stuck += !run_scenario(variant->protocol, seed);
		right += scenario.right;
		wrong += scenario.wrong;
	}
	TH_LOG("%u stalls: %u values right, %u wrong, %u without recovery", rounds, right, wrong,
	       stuck);
	EXPECT_EQ(0, wrong);
	EXPECT_EQ(0, stuck);
}

TEST_HARNESS_MAIN
