// SPDX-License-Identifier: GPL-2.0-only
/* The bus benchmark's Modbus reads, made by libmodbus clients through urbus-mbtcp. */

#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "../../../selftests/mbtcp/launch.h"
#include "../bus/bench.h"
#include "../report.h"

#define MAX_CLIENTS	64
#define TARGET_CLIENTS	8
#define EXCHANGES	512

struct client {
	pthread_t thread;
	modbus_t *connection;
	unsigned int number;
};

static unsigned int client_count;

static void read_device(const struct client *client, unsigned int device)
{
	uint16_t values[2];

	modbus_set_slave(client->connection, (int)device + 1);
	if (modbus_read_registers(client->connection, 0, 2, values) != 2)
		errx(1, "a read failed: %s", modbus_strerror(errno));
	if (strcmp(text("04%04x%04x", values[0], values[1]), modbus_reads.point(device).data) != 0)
		errx(1, "a read gave a wrong value");
}

static void *keep_reading(void *argument)
{
	const struct client *client = argument;

	for (unsigned int i = 0; i < EXCHANGES / client_count; i++)
		read_device(client, (client->number + i) % modbus_reads.devices);
	return NULL;
}

static void run_clients(struct lane *lane)
{
	struct client clients[MAX_CLIENTS];
	unsigned int count = client_count;
	struct gateway gateway;

	gateway_start(&gateway, lane->bus.node, "");
	for (unsigned int i = 0; i < count; i++) {
		clients[i] = (struct client){ .connection = connect_libmodbus(), .number = i };
		read_device(&clients[i], 0);
	}

	lane_begin(lane);
	meter_start(lane);
	for (unsigned int i = 0; i < count; i++) {
		errno = pthread_create(&clients[i].thread, NULL, keep_reading, &clients[i]);
		if (errno)
			err(1, "starting a client");
	}
	for (unsigned int i = 0; i < count; i++)
		pthread_join(clients[i].thread, NULL);
	meter_stop(lane, EXCHANGES);

	for (unsigned int i = 0; i < count; i++) {
		modbus_close(clients[i].connection);
		modbus_free(clients[i].connection);
	}
	if (gateway_stop(&gateway))
		errx(1, "the gateway failed");
}

int main(void)
{
	static const struct master gateway = { "urbus-mbtcp", true, run_clients };
	static const struct scenario scenario = { &modbus_reads, &gateway, { .buses = 1 } };
	static const unsigned int counts[] = { 1, TARGET_CLIENTS, MAX_CLIENTS };

	require_counted_clock();
	enter_own_session();
	puts("Clients  Share of the limit  Shortest silence");
	for (size_t i = 0; i < sizeof(counts) / sizeof(*counts); i++) {
		struct result result;

		client_count = counts[i];
		result = scenario_run(&scenario);
		printf("%7u  %16.2f %%  %13.0f us\n", client_count, result.share,
		       result.shortest_silence_ns / NS_PER_US);
		if (client_count != TARGET_CLIENTS)
			continue;
		target_at_least("Gateway, 8 clients: share of the limit", result.share, 99, "%");
		target_at_least("Gateway, 8 clients: shortest silence",
				result.shortest_silence_ns / NS_PER_US,
				modbus_reads.silence_ns / NS_PER_US, "us");
	}
	return report_targets();
}
