// SPDX-License-Identifier: GPL-2.0-only
/* A live map of bays. The kernel does the polling, and wakes this only for a change. */
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "actions.h"
#include "devices/buses.h"
#include "diagnosis.h"
#include "system/clock.h"

#define BATCH		64
#define GROUP		8
#define LABEL_WIDTH	7
#define HEADING_LINES	2
#define REDRAW_NS	(100 * NS_PER_MS)

/* The marks differ in shape, so colour only adds to them. */
static const struct {
	const char *name;
	char mark;
	int colour;
} looks[STATES] = {
	[WAITING] = { "waiting", '-', 39 },
	[FREE] = { "free", '.', 32 },
	[OCCUPIED] = { "occupied", '#', 31 },
	[UNKNOWN] = { "unknown", '?', 33 },
};

struct map {
	const struct call *call;
	uint8_t states[URBUS_MAX_POLLS];
	size_t counts[STATES];
	bool on_screen;		/* redrawn in place */
	bool coloured;
	bool stale;
};

/* Set only while ppoll() waits. */
static sig_atomic_t stopping;

static void on_signal(int number)
{
	if (number != SIGWINCH)
		stopping = 1;
}

static void put_mark(const struct map *map, enum bay_state state)
{
	if (map->coloured)
		printf("\033[%dm%c\033[m", looks[state].colour, looks[state].mark);
	else
		putchar(looks[state].mark);
}

static void draw(const struct map *map)
{
	const char *line_end = map->on_screen ? "\033[K\n" : "\n";
	const unsigned int *addresses = map->call->addresses;
	size_t count = map->call->address_count, next = 0, across = 4UL * GROUP;
	struct winsize size = {};

	if (map->on_screen) {
		ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
		fputs("\033[H", stdout);
	}
	if (size.ws_col >= LABEL_WIDTH + GROUP + 2)
		across = (size.ws_col - LABEL_WIDTH - 1UL) / (GROUP + 1) * GROUP;

	for (enum bay_state state = FREE; state < STATES; state++) {
		put_mark(map, state);
		printf(" %zu %s%s", map->counts[state], looks[state].name,
		       state + 1 < STATES ? "   " : line_end);
	}

	for (int row = HEADING_LINES + 1; next < count; row++) {
		size_t first = next;

		if (size.ws_row && row >= size.ws_row) {
			printf("%zu more do not fit%s", count - next, line_end);
			break;
		}
		printf("%-*s", LABEL_WIDTH, CPXB_ADDRESS(addresses[first]));
		/* A gap starts a new row, so that a bay's address can be counted off. */
		for (; next < count && next - first < across; next++) {
			if (addresses[next] != addresses[first] + (next - first))
				break;
			if ((next - first) % GROUP == 0)
				putchar(' ');
			put_mark(map, map->states[next]);
		}
		fputs(line_end, stdout);
	}
	if (map->on_screen)
		fputs("\033[J", stdout);
}

static void print_change(const struct map *map, const struct urbus_record *record,
			 enum bay_state state)
{
	unsigned int address = map->call->addresses[record->cookie];
	char time[TIME_TEXT_SIZE];
	json_t *object;

	format_time_ns((int64_t)record->timestamp_ns + wall_offset_ns(), MS_DECIMALS, time);
	if (!common.json) {
		printf("%s %s %s\n", time, CPXB_ADDRESS(address), looks[state].name);
		return;
	}
	object = cpxb_device_json(address);
	json_add_string(object, "time", time);
	json_add_string(object, "state", looks[state].name);
	json_add_string(object, "status", urbus_status_name(record->status));
	print_json(object);
}

static void take(struct map *map, const struct urbus_record *record)
{
	enum bay_state state = cpxb_bay_state(record);
	enum bay_state old = map->states[record->cookie];
	bool swept = !map->counts[WAITING];

	if (state == old || (cpxb_given.once && old != WAITING))
		return;
	map->counts[old]--;
	map->counts[state]++;
	map->states[record->cookie] = state;

	if (map->on_screen)
		map->stale = true;
	else if (common.json || swept)
		print_change(map, record, state);
	else if (!map->counts[WAITING])
		draw(map);
}

/* Signals get through only during the wait, so that none is missed just before it. */
static void catch_signals(sigset_t *while_waiting)
{
	static const int numbers[] = { SIGINT, SIGTERM, SIGWINCH };
	const struct sigaction action = { .sa_handler = on_signal };
	sigset_t blocked;

	sigemptyset(&blocked);
	for (size_t i = 0; i < sizeof(numbers) / sizeof(*numbers); i++) {
		sigaddset(&blocked, numbers[i]);
		sigaction(numbers[i], &action, NULL);
	}
	sigprocmask(SIG_BLOCK, &blocked, while_waiting);
}

static bool follow(struct map *map)
{
	struct pollfd watched = { .fd = urbus_bus_fd(cpxb_bus), .events = POLLIN };
	const struct timespec redraw = { .tv_nsec = REDRAW_NS };
	static struct urbus_record records[BATCH];
	sigset_t while_waiting;
	int64_t drawn_ns = 0;

	catch_signals(&while_waiting);
	while (!stopping && (!cpxb_given.once || map->counts[WAITING])) {
		int ready = ppoll(&watched, 1, map->stale ? &redraw : NULL, &while_waiting);
		int count = ready > 0 ? urbus_bus_read(cpxb_bus, records, BATCH) : 0;

		if (count < 0) {
			explain_bus_error(cpxb_bus, count);
			return false;
		}
		for (int i = 0; i < count; i++)
			take(map, &records[i]);

		map->stale |= ready < 0 && map->on_screen;
		if (map->stale && now_ns(CLOCK_MONOTONIC) - drawn_ns >= REDRAW_NS) {
			draw(map);
			drawn_ns = now_ns(CLOCK_MONOTONIC);
			map->stale = false;
		}
		if (!flush_output())
			return false;
	}
	return true;
}

int cpxb_run_map(const struct call *call)
{
	bool terminal = isatty(STDOUT_FILENO) && !common.json;
	struct map map = {
		.call = call,
		.counts[WAITING] = call->address_count,
		.on_screen = terminal && !cpxb_given.once,
		.coloured = terminal && !getenv("NO_COLOR"),
	};
	int status = cpxb_poll_bays(call);

	if (status != EXIT_SUCCESS)
		return status;
	if (!follow(&map))
		return EXIT_FAILURE;
	for (size_t i = 0; i < call->address_count; i++)
		if (map.states[i] == UNKNOWN)
			cpxb_diagnose_bay(call, i);
	if (map.counts[UNKNOWN] < call->address_count)
		return EXIT_SUCCESS;
	report("no sensor answered; check the addresses with scan");
	diagnose(cpxb_bus);
	return EXIT_FAILURE;
}
