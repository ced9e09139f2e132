// SPDX-License-Identifier: GPL-2.0-only
// selftest: one-kernel timeout=400
/* urbus-mbtcp between real clients and a simulated wire. */
#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <kselftest_harness.h>

#include "launch.h"

#define PORT		"ttyRS0a"
#define READ		"0001 0000 0006 01 03 0000 0002"
#define READ_REPLY	"0001 0000 0007 01 03 04 0001 0002"
#define WRITE		"0002 0000 0006 01 06 0001 0005"
#define READ_ABSENT	"0003 0000 0006 09 03 0000 0001"
#define CLIENTS		64
#define DEPTH		3
/* Loading a program takes guest time that depends on the host. */
#define LIMIT_S		3000

#define EXPECT_REPLY(fd, reply)			EXPECT_STREQ(packed(reply), next_reply(fd))
#define EXPECT_ANSWER(fd, request, reply)	EXPECT_STREQ(packed(reply), ask(fd, request))
#define EXPECT_LOGGED(words)			EXPECT_TRUE(gateway_logged(&self->gateway, words))

static const char *packed(const char *hex)
{
	uint8_t bytes[HEX_MAX_BYTES];

	return to_hex(bytes, from_hex(hex, bytes, sizeof(bytes)));
}

static const char *next_reply(int fd)
{
	const char *header = port_read(fd, 6, PATIENCE_MS);

	if (strlen(header) < 12)
		return header;
	return text("%s%s", header, port_read(fd, strtol(header + 8, NULL, 16), PATIENCE_MS));
}

static const char *ask(int fd, const char *request)
{
	port_write(fd, request);
	return next_reply(fd);
}

static bool is_closed_within(int fd, int ms)
{
	return poll_one(fd, POLLRDHUP, ms) & POLLRDHUP;
}

static int new_client(void)
{
	return connect_from(GATEWAY_HOST);
}

static void respond(const char *request, const char *reply)
{
	sim_respond(0, with_crc(request), with_crc(reply), 2000);
}

static long long frames(void)
{
	return sim_statistic(PORT, "frames");
}

/* Reads of the register that tells @count transactions apart, in one segment. */
static void send_reads(int fd, int first, int count)
{
	char hex[HEX_MAX_BYTES] = "";

	for (int i = 0; i < count; i++) {
		respond(text("01 03 %04x 0001", first + i),
			text("01 03 02 %04x", 0x7000 + first + i));
		snprintf(hex + 24L * i, 25, "%04x000000060103%04x0001", i & 0xff,
			 (first + i) & 0xffff);
	}
	port_write(fd, hex);
}

static const char *reply_to_read(int first, int i)
{
	return text("%04x 0000 0005 01 03 02 %04x", i, 0x7000 + first + i);
}

FIXTURE(gateway) {
	struct test_bus bus;
	struct gateway gateway;
};

FIXTURE_SETUP(gateway)
{
	sim_reset(0);
	sim_respond(0, "010300000002c40b", "010304000100022a32", 2000);
	bus_attach(&self->bus, PORT, URBUS_LDISC_MODBUS);
}

FIXTURE_TEARDOWN(gateway)
{
	EXPECT_EQ(0, gateway_stop(&self->gateway));
	bus_detach(&self->bus);
	sleep_us(100000);
}

static int start(FIXTURE_DATA(gateway) * self, const char *options)
{
	gateway_start(&self->gateway, self->bus.node, options);
	return new_client();
}

TEST_F_TIMEOUT(gateway, literal_exchanges, LIMIT_S)
{
	int fd = start(self, "--timeout 100 --retries 2");
	long long before;

	EXPECT_ANSWER(fd, READ, READ_REPLY);
	sim_respond(0, "0103ffff0001842e", "018302c0f1", 2000);
	EXPECT_ANSWER(fd, "ffff 0000 0006 01 03 ffff 0001", "ffff 0000 0003 01 83 02");
	respond(text("f7 41 %s", counting_hex(1, 252)), text("f7 41 %s", counting_hex(2, 252)));
	EXPECT_ANSWER(fd, text("0004 0000 00fe f7 41 %s", counting_hex(1, 252)),
		      text("0004 0000 00fe f7 41 %s", counting_hex(2, 252)));

	for (const char *digits = packed(READ); *digits; digits += 2) {
		port_write(fd, text("%.2s", digits));
		sleep_us(1000);
	}
	EXPECT_REPLY(fd, READ_REPLY);

	/* The gateway's own refusals, a broadcast read among them, stay off the wire. */
	before = frames();
	EXPECT_ANSWER(fd, "0005 0000 0002 01 00", "0005 0000 0003 01 80 01");
	EXPECT_ANSWER(fd, "0005 0000 0003 01 83 02", "0005 0000 0003 01 83 01");
	EXPECT_ANSWER(fd, "0005 0000 0005 01 03 0000 00", "0005 0000 0003 01 83 03");
	EXPECT_ANSWER(fd, "0005 0000 0009 01 10 0000 0002 04 0001", "0005 0000 0003 01 90 03");
	EXPECT_ANSWER(fd, "0005 0000 0006 00 03 0000 0001", "0005 0000 0003 00 83 0a");
	EXPECT_EQ(before, frames());

	/* A failed read is repeated, and a failed write is not. */
	EXPECT_ANSWER(fd, READ_ABSENT, "0003 0000 0003 09 83 0b");
	EXPECT_EQ(before + 3, frames());
	EXPECT_ANSWER(fd, WRITE, "0002 0000 0003 01 86 0b");
	EXPECT_EQ(before + 4, frames());
	EXPECT_LOGGED("unit 9, function 3");
	sim_respond(0, with_crc("02 03 0000 0001"), "02030200010000", 2000);
	EXPECT_ANSWER(fd, "0006 0000 0006 02 03 0000 0001", "0006 0000 0003 02 83 0b");

	/* A broadcast has no reply. */
	port_write(fd, "0007 0000 0006 00 06 0001 0005");
	EXPECT_ANSWER(fd, READ, READ_REPLY);
	EXPECT_EQ(1, bus_counter(&self->bus, "broadcasts"));

	/* A good device's reply overtakes that of one which has just failed. */
	port_write(fd, READ_ABSENT READ);
	EXPECT_REPLY(fd, READ_REPLY);
	EXPECT_REPLY(fd, "0003 0000 0003 09 83 0b");
}

static void send_broadcasts(int fd, int first, int count)
{
	for (int i = first; i < first + count; i++)
		port_write(fd, text("0007 0000 0006 00 06 0001 %04x", i));
}

/* Each takes the bus's turnaround. */
static long long broadcasts_after(const struct test_bus *bus, int count)
{
	sleep_us(250000L * count + 1000000);
	return bus_counter(bus, "broadcasts");
}

TEST_F_TIMEOUT(gateway, broadcasts_outlive_their_sender, LIMIT_S)
{
	int fd = start(self, "");

	/* More than the kernel takes from one file. */
	send_broadcasts(fd, 0, 100);
	close(fd);
	EXPECT_EQ(100, broadcasts_after(&self->bus, 100));
}

TEST_F_TIMEOUT(gateway, a_connection_for_each_broadcast, LIMIT_S)
{
	close(start(self, ""));
	/* More than the bus has files. */
	for (int i = 0; i < 300; i++) {
		int fd = new_client();

		send_broadcasts(fd, i, 1);
		close(fd);
		sleep_us(2000);
	}
	EXPECT_EQ(300, broadcasts_after(&self->bus, 300));
}

TEST_F_TIMEOUT(gateway, only_whole_broadcasts_outlive_their_sender, LIMIT_S)
{
	int fd = start(self, "");

	send_broadcasts(fd, 0, 2);
	port_write(fd, WRITE "0007 0000 0006 00 06 0001 00");
	close(fd);
	EXPECT_EQ(2, broadcasts_after(&self->bus, 10));
	EXPECT_EQ(2, frames());
}

TEST_F_TIMEOUT(gateway, a_broadcast_keeps_its_place, LIMIT_S)
{
	int fd = start(self, "--confirm-broadcasts");

	port_write(fd, READ_ABSENT "0007 0000 0006 00 06 0001 0005" READ);
	EXPECT_REPLY(fd, "0003 0000 0003 09 83 0b");
	EXPECT_REPLY(fd, "0007 0000 0006 00 06 0001 0005");
	EXPECT_REPLY(fd, READ_REPLY);
}

TEST_F_TIMEOUT(gateway, a_confirmation_is_what_a_device_would_reply, LIMIT_S)
{
	int fd = start(self, "--confirm-broadcasts");

	EXPECT_ANSWER(fd, "0001 0000 0006 00 05 00ac ff00", "0001 0000 0006 00 05 00ac ff00");
	EXPECT_ANSWER(fd, "0002 0000 0009 00 0f 0013 000a 02 cd01",
		      "0002 0000 0006 00 0f 0013 000a");
	EXPECT_ANSWER(fd, "0003 0000 000b 00 10 0001 0002 04 000a 0102",
		      "0003 0000 0006 00 10 0001 0002");
	EXPECT_EQ(3, bus_counter(&self->bus, "broadcasts"));
}

TEST_F_TIMEOUT(gateway, a_broadcast_that_cannot_be_sent_is_refused, LIMIT_S)
{
	int fd = start(self, "--confirm-broadcasts");

	bus_set(&self->bus, "listen_only", "1");
	EXPECT_ANSWER(fd, "0007 0000 0006 00 06 0001 0005", "0007 0000 0003 00 86 0a");
}

TEST_F_TIMEOUT(gateway, too_many_broadcasts_are_refused, LIMIT_S)
{
	int fd = start(self, "");

	send_broadcasts(fd, 0, 1100);
	EXPECT_REPLY(fd, "0007 0000 0003 00 86 06");
	EXPECT_LOGGED("too many wait for the bus");
}

TEST_F_TIMEOUT(gateway, a_write_is_confirmed_or_fails, LIMIT_S)
{
	int fd = start(self, "");

	/* This device ignores the gateway's read, so its one copy might be an echo. */
	sim_respond(0, "0106000100051809", "0106000100051809", 2000);
	EXPECT_ANSWER(fd, WRITE, "0002 0000 0003 01 86 0b");
	EXPECT_LOGGED("unconfirmed");

	respond("01 03 0001 0001", "01 83 02");
	EXPECT_ANSWER(fd, WRITE, WRITE);
	EXPECT_EQ(4, frames());
	EXPECT_ANSWER(fd, WRITE, WRITE);
	EXPECT_EQ(5, frames());

	bus_detach(&self->bus);
	sim_port_set(PORT, "echo", 1);
	bus_attach(&self->bus, PORT, URBUS_LDISC_MODBUS);
	sleep_us(100000);
	EXPECT_ANSWER(fd, "0002 0000 0006 09 06 0001 0005", "0002 0000 0003 09 86 0b");
	EXPECT_ANSWER(fd, WRITE, WRITE);
}

TEST_F_TIMEOUT(gateway, the_bus_goes_and_returns, LIMIT_S)
{
	int fd = start(self, "");

	bus_set(&self->bus, "listen_only", "1");
	EXPECT_ANSWER(fd, READ, "0001 0000 0003 01 83 0a");
	bus_set(&self->bus, "listen_only", "0");

	port_write(fd, READ_ABSENT READ);
	sleep_us(200000);
	bus_detach(&self->bus);
	EXPECT_REPLY(fd, "0003 0000 0003 09 83 0a");
	EXPECT_REPLY(fd, "0001 0000 0003 01 83 0a");
	EXPECT_ANSWER(fd, READ, "0001 0000 0003 01 83 0a");
	EXPECT_ANSWER(new_client(), READ, "0001 0000 0003 01 83 0a");
	EXPECT_LOGGED("the bus is gone");

	bus_attach(&self->bus, PORT, URBUS_LDISC_MODBUS);
	EXPECT_ANSWER(fd, READ, READ_REPLY);
	EXPECT_LOGGED("the bus is back, on " PORT);
}

TEST_F_TIMEOUT(gateway, many_clients_take_turns, LIMIT_S)
{
	int greedy = start(self, ""), fds[CLIENTS];
	long long before;

	/* All use the same transaction numbers. */
	for (int c = 0; c < CLIENTS; c++) {
		fds[c] = new_client();
		send_reads(fds[c], c * DEPTH, DEPTH);
	}
	for (int c = 0; c < CLIENTS; c++)
		for (int i = 0; i < DEPTH; i++)
			ASSERT_STREQ(packed(reply_to_read(c * DEPTH, i)), next_reply(fds[c]));

	send_reads(greedy, 0, 65);
	EXPECT_REPLY(greedy, "0040 0000 0003 01 83 06");
	before = frames();
	EXPECT_ANSWER(fds[0], READ, READ_REPLY);
	EXPECT_BETWEEN(1, frames() - before, 3);
	for (int i = 0; i < 64; i++)
		ASSERT_STREQ(packed(reply_to_read(0, i)), next_reply(greedy));

	/* One that leaves takes its requests along. */
	before = frames();
	send_reads(greedy, 0, 64);
	sleep_us(1000);
	close(greedy);
	sleep_us(2000000);
	EXPECT_BETWEEN(0, frames() - before, 1);
	EXPECT_LOGGED("it left before its replies came");
}

TEST_F_TIMEOUT(gateway, a_bad_client_costs_only_itself, LIMIT_S)
{
	int good = start(self, "--idle 30s"), bad = new_client(), size = 1, sent = 0;
	uint8_t refused[512][8];

	port_write(bad, "0001 0001 0006 01 03 0000 0002");
	EXPECT_TRUE(is_closed_within(bad, 100));
	bad = new_client();
	port_write(bad, "0001 0000 00ff");
	EXPECT_TRUE(is_closed_within(bad, 100));
	EXPECT_EQ(0, frames());

	/* A trickle does not renew a request's ten seconds. */
	bad = new_client();
	port_write(bad, "0001 00");
	EXPECT_ANSWER(good, READ, READ_REPLY);
	EXPECT_FALSE(is_closed_within(bad, 9000));
	port_write(bad, "00");
	EXPECT_TRUE(is_closed_within(bad, 1500));

	/* This one never reads. */
	bad = new_client();
	ASSERT_EQ(0, setsockopt(bad, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size)));
	for (int i = 0; i < 512; i++)
		from_hex("0001 0000 0002 01 00", refused[i], sizeof(refused[i]));
	while (sent++ < 200 && send(bad, refused, sizeof(refused), MSG_NOSIGNAL) > 0)
		sleep_us(1000);
	EXPECT_ANSWER(good, READ, READ_REPLY);
	EXPECT_LOGGED("it does not read");

	EXPECT_FALSE(is_closed_within(good, 29000));
	EXPECT_TRUE(is_closed_within(good, 2000));
}

TEST_F_TIMEOUT(gateway, restrictions, LIMIT_S)
{
	static const char *const may_write[] = {
		"05 0001 ff00", "06 0001 0005", "0f 0000 0001 01 01", "10 0000 0001 02 0001",
		"15 09 06 0001 0000 0001 0001", "16 0001 00f2 0025", "18 0001",
		"17 0000 0001 0000 0001 02 0001", "08 0001 0000", "08 0004 0000", "08 000a 0000",
		"08 0014 0000", "08", "2b 0d 00", "2b", "41 00", "6e", "06 00",
	};
	int fd = start(self, "--read-only --allow 127.0.0.0/31,127.0.0.9 --max-clients 2"), second;

	for (size_t i = 0; i < ARRAY_SIZE(may_write); i++) {
		const char *pdu = packed(may_write[i]);
		long function = strtol(text("%.2s", pdu), NULL, 16);

		for (int unit = 0; unit <= 1; unit++)
			EXPECT_ANSWER(fd, text("0001 0000 %04zx %02x %s", strlen(pdu) / 2 + 1, unit,
					       pdu),
				      text("0001 0000 0003 %02x %02lx 01", unit, function + 0x80));
	}
	EXPECT_EQ(0, frames());
	EXPECT_ANSWER(fd, READ, READ_REPLY);
	respond("01 08 000b 0000", "01 08 000b 0007");
	EXPECT_ANSWER(fd, "0001 0000 0006 01 08 000b 0000", "0001 0000 0006 01 08 000b 0007");

	EXPECT_TRUE(is_closed_within(connect_from("127.0.0.2"), 100));
	EXPECT_LOGGED("not in the allowlist");
	second = connect_from("127.0.0.9");
	EXPECT_ANSWER(second, READ, READ_REPLY);
	EXPECT_TRUE(is_closed_within(new_client(), 100));
	EXPECT_LOGGED("too many connections");
	close(second);
	sleep_us(10000);
	EXPECT_ANSWER(new_client(), READ, READ_REPLY);

	EXPECT_EQ(0, shell(text("urbus-mbtcp %s 2>&1 | grep -q 'already in use'", self->bus.node)));
}

TEST_F_TIMEOUT(gateway, other_projects_clients, LIMIT_S)
{
	uint16_t values[MODBUS_MAX_READ_REGISTERS];
	modbus_t *client;
	uint8_t coil;

	sim_reset(0);
	start(self, "--listen 127.0.0.1:1502");
	/* It lasts as long as the VM, so this case is the last. */
	ASSERT_EQ(0, shell("{ $BUILD/selftests/peers/libmodbus_server /dev/ttyRS0b & } | "
			   "grep -q ready"));

	/* The first thing that the bus carries for anyone is a write. */
	EXPECT_EQ(0, shell("mbpoll -1 -0 -p 1502 -o 10 -r 3 127.0.0.1 4660 >/dev/null"));
	EXPECT_EQ(0, shell("mbpoll -1 -0 -p 1502 -o 10 -r 3 127.0.0.1 | grep -q '3.:.*4660'"));

	client = connect_libmodbus();
	modbus_set_slave(client, 1);
	ASSERT_EQ(125, modbus_read_input_registers(client, 0, 125, values));
	for (int i = 0; i < 125; i++)
		EXPECT_EQ(0x2000 + i, values[i]);
	EXPECT_EQ(123, modbus_write_registers(client, 50, 123, values));
	EXPECT_EQ(1, modbus_read_registers(client, 172, 1, values));
	EXPECT_EQ(0x2000 + 122, values[0]);
	EXPECT_EQ(1, modbus_write_bit(client, 7, 1));
	EXPECT_EQ(1, modbus_read_bits(client, 7, 1, &coil));
	EXPECT_EQ(1, coil);
	EXPECT_EQ(-1, modbus_read_registers(client, 200, 1, values));
	EXPECT_EQ(EMBXILADD, errno);

	port_write(modbus_get_socket(client), "0007 0000 0006 00 06 0009 004d");
	EXPECT_EQ(1, modbus_read_registers(client, 9, 1, values));
	EXPECT_EQ(77, values[0]);

	EXPECT_EQ(0, shell("/usr/bin/python3 -B selftests/mbtcp/pymodbus_client.py"));
}

TEST_HARNESS_MAIN
