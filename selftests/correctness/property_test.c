// SPDX-License-Identifier: GPL-2.0-only
/* Any reply, in any chunks, amid any noise, through the real tty layer. */

#include "../bus/fixture.h"
#include "samples.h"

WITH_PROTOCOL(modbus);
WITH_PROTOCOL(cpxb);

#define ROUNDS	150

/* A pty delivers each write as it is made, so the chunks are exactly these. */
static void send_in_chunks(struct test_device *device, unsigned int *seed, const char *hex)
{
	while (*hex) {
		int left = (int)strlen(hex) / 2;
		int chunk = 1 + rand_r(seed) % (rand_r(seed) % 2 || left < 3 ? left : 3);

		device_send(device, 1 + rand_r(seed) % 16000, text("%.*s", 2 * chunk, hex));
		hex += (ptrdiff_t)2 * chunk;
	}
}

static int misses(const struct protocol *protocol, bool echo, unsigned int seed)
{
	char port[URBUS_NAME_SIZE];
	struct test_device *device = device_start(pty_open(port));
	struct test_bus bus;
	int fd, missed = 0;

	bus_attach(&bus, port, protocol->ldisc);
	bus_set(&bus, "timeout_us", "1000000");
	fd = bus_open(&bus, O_RDWR);

	for (int round = 0; round < ROUNDS; round++) {
		struct sample sample = random_sample(&seed, protocol == &cpxb);
		const char *before = random_noise(&seed, &sample, 12);
		const char *after = random_noise(&seed, &sample, 12);
		struct urbus_request request = request_of(sample.frame);
		char *heard = strdup(text("%s%s%s%s", echo ? sample.request : "", before,
					  sample.reply, after));
		char *expected = strdup(sample.result);
		const char *result;

		device_expect(device, sample.request);
		send_in_chunks(device, &seed, heard);
		submit(fd, &request);
		result = next_result(fd);
		if (strcmp(result, expected) != 0 || *device_check(device)) {
			printf("# round %d: %s gave '%s', not '%s'\n", round, heard, result,
			       expected);
			missed++;
		}
		free(heard);
		free(expected);
	}

	close(fd);
	bus_detach(&bus);
	device_stop(device);
	return missed;
}

TEST_F_TIMEOUT(bus, without_echo, 300)
{
	EXPECT_EQ(0, misses(variant->protocol, false, 1));
}

TEST_F_TIMEOUT(bus, with_echo, 300)
{
	EXPECT_EQ(0, misses(variant->protocol, true, 2));
}

TEST_HARNESS_MAIN
