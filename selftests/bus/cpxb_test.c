// SPDX-License-Identifier: GPL-2.0-only
/* The CPXB master: every function, both address widths, and bare acknowledgements. */

#include "fixture.h"

WITH_PROTOCOL(cpxb);

enum check {
	BARE,		/* the reply is the address alone */
	INVERTED,	/* it ends in the complement of its sum */
	EITHER,		/* or in the plain sum */
};

/* From the manual, and on purpose not from the driver's table. */
static const struct function {
	unsigned int code;
	unsigned int request_data;
	unsigned int reply_data;
	enum check check;
} functions[] = {
	{ 0x00, 0, 0, BARE }, { 0x01, 0, 0, BARE }, { 0x02, 0, 0, BARE },
	{ 0x03, 0, 1, INVERTED }, { 0x04, 0, 1, INVERTED }, { 0x05, 0, 2, INVERTED },
	{ 0x06, 0, 1, INVERTED }, { 0x07, 0, 1, INVERTED }, { 0x09, 0, 1, INVERTED },
	{ 0x10, 0, 1, INVERTED }, { 0x11, 1, 1, INVERTED }, { 0x12, 1, 1, INVERTED },
	{ 0x13, 1, 0, BARE }, { 0x14, 1, 0, BARE }, { 0x15, 1, 0, BARE },
	{ 0x19, 0, 0, BARE }, { 0x1a, 0, 0, BARE }, { 0x1b, 0, 0, BARE },
	{ 0x20, 0, 1, INVERTED }, { 0x21, 0, 4, INVERTED }, { 0x22, 0, 4, INVERTED },
	{ 0x23, 9, 0, BARE }, { 0x24, 1, 9, EITHER }, { 0x25, 0, 1, INVERTED },
	{ 0x30, 1, 0, BARE }, { 0x31, 0, 1, INVERTED }, { 0x40, 5, 0, BARE },
	{ 0x41, 2, 0, BARE }, { 0x42, 0, 1, INVERTED }, { 0x43, 0, 0, BARE },
	{ 0x44, 1, 0, BARE }, { 0x45, 0, 1, INVERTED }, { 0x46, 1, 0, BARE },
	{ 0x47, 0, 1, INVERTED }, { 0x48, 0, 1, INVERTED }, { 0x49, 1, 0, BARE },
	{ 0x4a, 0, 1, INVERTED }, { 0x4b, 1, 0, INVERTED }, { 0x4c, 0, 1, INVERTED },
	{ 0x4d, 1, 0, BARE }, { 0x4e, 0, 1, INVERTED }, { 0x4f, 1, 0, BARE },
	{ 0x50, 0, 0, BARE }, { 0x51, 0, 0, BARE }, { 0x52, 0, 0, BARE },
	{ 0x53, 1, 0, BARE }, { 0x54, 0, 1, INVERTED }, { 0x55, 1, 0, BARE },
	{ 0x56, 0, 1, INVERTED }, { 0x57, 16, 0, BARE }, { 0x58, 1, 16, INVERTED },
	{ 0x59, 5, 2, INVERTED }, { 0x5a, 0, 0, BARE }, { 0x5b, 0, 8, INVERTED },
	{ 0x5c, 7, 2, INVERTED }, { 0x5d, 2, 3, INVERTED }, { 0x5e, 1, 0, BARE },
	{ 0x5f, 0, 1, INVERTED }, { 0x60, 1, 0, BARE }, { 0x61, 1, 0, BARE },
	{ 0x62, 0, 1, INVERTED }, { 0x63, 1, 0, BARE }, { 0x64, 0, 1, INVERTED },
	{ 0x80, 0, 3, INVERTED }, { 0x81, 3, 0, BARE }, { 0x85, 0, 4, INVERTED },
	{ 0x90, 0, 1, INVERTED }, { 0x91, 1, 0, BARE }, { 0x92, 1, 0, BARE },
	{ 0x93, 1, 0, BARE }, { 0x94, 2, 0, BARE }, { 0xda, 0, 0, BARE },
	{ 0xdb, 0, 0, BARE },
};

_Static_assert(ARRAY_SIZE(functions) == 73, "the manual has 73 functions");

static const char *const addresses[] = { "05", "1c27" };

static const char *reply_data(const struct function *function)
{
	bool names_itself = function->code == 0x59 || function->code == 0x5b ||
			    function->code == 0x5c;

	/* 01 is also a valid bay state. */
	return counting_hex(names_itself ? function->code : 0x01, function->reply_data);
}

static void run_every_function(struct __test_metadata *_metadata, int fd,
			       struct test_device *device)
{
	for (size_t i = 0; i < 2 * ARRAY_SIZE(functions); i++) {
		const struct function *function = &functions[i / 2];
		const char *address = addresses[i % 2];
		const char *body = text("%02x%s", function->code,
					counting_hex(0x30, function->request_data));
		const char *data = reply_data(function);
		const char *reply = text("%s%s", address, data);

		device_answer(device, with_sum(text("%s%s", address, body)), DELAY_US,
			      function->check == BARE ? reply : with_inverted_sum(reply));
		EXPECT_STREQ(text("ok %s:%02x%s", address, function->code, data),
			     transfer(fd, text("%s:%s", address, body)));
		ASSERT_STREQ("", device_check(device));
	}
}

TEST_F(bus, a_real_sensor)
{
	device_answer(self->device, "1c 27 10 53", DELAY_US, "1c 27 01 bb");
	device_answer(self->device, "1c 27 10 53", DELAY_US, "1c 27 00 bc");
	EXPECT_STREQ("ok 1c27:1001", transfer(self->fd, "1c27:10"));
	EXPECT_STREQ("ok 1c27:1000", transfer(self->fd, "1c27:10"));
	EXPECT_STREQ("", device_check(self->device));
}

TEST_F(bus, every_function)
{
	run_every_function(_metadata, self->fd, self->device);
	EXPECT_EQ(0, bus_counter(&self->bus, "noise_bytes"));
}

TEST_F(bus, every_function_on_a_port_that_echoes)
{
	sim_port_set(BUS_PORT, "echo", 1);
	run_every_function(_metadata, self->fd, self->device);
	EXPECT_EQ(0, bus_counter(&self->bus, "noise_bytes"));
}

TEST_F(bus, every_function_through_a_usb_adapter_that_echoes)
{
	sim_port_set(BUS_PORT, "echo", 1);
	sim_port_set(BUS_PORT, "rx_batch_us", 16000);
	run_every_function(_metadata, self->fd, self->device);
	EXPECT_EQ(0, bus_counter(&self->bus, "noise_bytes"));
}

TEST_F(bus, refuses_other_functions_and_lengths)
{
	const struct function *next = functions;

	for (unsigned int code = 0; code <= 0xff; code++) {
		bool known = next < functions + ARRAY_SIZE(functions) && next->code == code;

		for (unsigned int length = 0; length <= 18; length++) {
			struct urbus_request request =
				request_of(text("05:%02x%s", code, counting_hex(0, length)));

			if (known && length == next->request_data)
				continue;
			EXPECT_EQ(EINVAL, try_submit(self->fd, &request))
				TH_LOG("function %02x with %u bytes", code, length);
		}
		next += known;
	}
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "frames"));
}

TEST_F(bus, only_one_function_may_answer_with_a_plain_sum)
{
	for (size_t i = 0; i < ARRAY_SIZE(functions); i++) {
		const struct function *function = &functions[i];
		const char *body = text("%02x%s", function->code,
					counting_hex(0x30, function->request_data));
		struct urbus_request request = request_of(text("05:%s", body));

		if (function->check == BARE)
			continue;
		device_answer(self->device, with_sum(text("05%s", body)), DELAY_US,
			      with_sum(text("05%s", reply_data(function))));
		EXPECT_EQ(function->check == EITHER,
			  exchange(self->fd, &request).status == URBUS_STATUS_OK)
			TH_LOG("function %02x", function->code);
	}
}

TEST_F(bus, a_bay_state_is_zero_or_one)
{
	device_answer(self->device, "1c271053", DELAY_US, "1c2702ba");
	EXPECT_STREQ("invalid 1c27:10", transfer(self->fd, "1c27:10"));
}

TEST_F(bus, an_acknowledgement_may_carry_a_sum)
{
	device_answer(self->device, "05 40 0430343537 19", DELAY_US, "05");
	device_answer(self->device, "05 40 0430343537 19", DELAY_US, "05 fa");
	device_answer(self->device, "1c27 19 5c", DELAY_US, "1c27");
	device_answer(self->device, "1c27 19 5c", DELAY_US, "1c27 bc");
	device_answer(self->device, cpxb.request, DELAY_US, cpxb.reply);

	EXPECT_STREQ("ok 05:40", transfer(self->fd, "05:40 0430343537"));
	EXPECT_STREQ("ok 05:40", transfer(self->fd, "05:40 0430343537"));
	EXPECT_STREQ("ok 1c27:19", transfer(self->fd, "1c27:19"));
	EXPECT_STREQ("ok 1c27:19", transfer(self->fd, "1c27:19"));
	EXPECT_STREQ(cpxb.result, transfer(self->fd, cpxb.frame));
	EXPECT_STREQ("", device_check(self->device));
	EXPECT_EQ(0, bus_counter(&self->bus, "noise_bytes"));
	EXPECT_EQ(0, sim_statistic(BUS_PORT, "collisions"));
}

TEST_F(bus, other_bytes_are_no_acknowledgement)
{
	static const char *const replies[] = { "1c", "27", "1c28", "271c", "1c27 55", "55 1c27" };
	struct urbus_request request = request_of("1c27:19");

	for (size_t i = 0; i < ARRAY_SIZE(replies); i++) {
		device_answer(self->device, "1c27195c", DELAY_US, replies[i]);
		EXPECT_NE(URBUS_STATUS_OK, exchange(self->fd, &request).status)
			TH_LOG("reply %s", replies[i]);
	}
}

/* On a fresh bus each time, which has not yet learned that its port echoes. */
TEST_F(bus, echo_never_passes_for_an_acknowledgement)
{
	/* In the last two, the function code equals the sum that may follow a bare reply. */
	static const char *const frames[] = {
		"05:40 0430343537", "05:43", "1c27:19", "bc:43", "00e6:19",
	};
	static const struct {
		unsigned int baud, trigger, batch_us;
	} ports[] = {
		{ 19200, 1, 0 }, { 4800, 1, 0 }, { 19200, 2, 0 }, { 4800, 8, 0 },
		{ 19200, 1, 1000 }, { 4800, 1, 16000 },
	};

	sim_port_set(BUS_PORT, "echo", 1);
	for (size_t i = 0; i < ARRAY_SIZE(ports) * ARRAY_SIZE(frames) * 3; i++) {
		static const char *const settings[] = { "auto", "on", "off" };
		size_t port = i / 3 / ARRAY_SIZE(frames);
		const char *frame = frames[i / 3 % ARRAY_SIZE(frames)];
		struct urbus_request request = request_of(frame);

		close(self->fd);
		bus_detach(&self->bus);
		sim_port_set(BUS_PORT, "rx_trigger", ports[port].trigger);
		sim_port_set(BUS_PORT, "rx_batch_us", ports[port].batch_us);
		bus_attach(&self->bus, BUS_PORT, cpxb.ldisc);
		port_configure(self->bus.tty, ports[port].baud, "8N1");
		bus_set(&self->bus, "echo", settings[i % 3]);
		self->fd = bus_open(&self->bus, O_RDWR);

		EXPECT_EQ(URBUS_STATUS_TIMEOUT, exchange(self->fd, &request).status)
			TH_LOG("frame %s, port %zu, echo %s", frame, port, settings[i % 3]);
	}
}

TEST_F(bus, both_widths_share_a_bus)
{
	device_answer(self->device, "05 05 0a", DELAY_US, "05 0b 0a e5");
	device_answer(self->device, "0005 05 0a", DELAY_US, "0005 03 16 e1");
	device_answer(self->device, "ffff 05 03", DELAY_US, "ffff 03 16 e8");
	device_expect(self->device, "00 43 43");
	EXPECT_STREQ("ok 05:050b0a", transfer(self->fd, "05:05"));
	EXPECT_STREQ("ok 0005:050316", transfer(self->fd, "0005:05"));
	EXPECT_STREQ("ok ffff:050316", transfer(self->fd, "ffff:05"));
	EXPECT_STREQ("sent 00:43", transfer(self->fd, "00:43"));
	EXPECT_STREQ("", device_check(self->device));
}

TEST_HARNESS_MAIN
