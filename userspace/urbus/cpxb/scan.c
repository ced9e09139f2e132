// SPDX-License-Identifier: GPL-2.0-only
/*
 * Finding the devices on a bus. Nearly all addresses are silent, so each gets only the time that
 * a prompt device needs. A slow device then answers while later addresses are being asked. If
 * its reply is intact, that names it. If it has met a later request, the addresses that it could
 * have come from are asked again, with the whole timeout.
 */
#include <string.h>
#include <unistd.h>

#include "actions.h"
#include "bay_list.h"
#include "diagnosis.h"
#include "progress.h"
#include "speed.h"
#include "strays.h"
#include "system/clock.h"

#define ROW	"%-8s %-10s %-9s "

/* A device answers no sooner than 3 ms after the request, and "as fast as it can". */
#define PROMPT_US		5500
#define PROMPT_CHARACTERS	2
/* So few addresses can all have the whole timeout. */
#define SHORT_SCAN		16
/* From the start of a reply until the port has delivered its last byte. */
#define DELIVERY_NS		(30 * NS_PER_MS)
/* After this many slow devices, if they are the majority, more are expected. */
#define SLOW_SITE		3

/* What one sweep knows of an address. */
struct attempt {
	int64_t ended_ns;	/* its latest probe; 0 if it has had none */
	uint32_t timeout_us;
	enum cpxb_risk risk;
	bool is_found;
	bool may_be_hidden;	/* it can be asked only once, and bad bytes came near that time */
	uint8_t trouble;	/* an enum urbus_status that is neither an answer nor silence */
	uint8_t garbled;	/* probes in a row that brought bad bytes */
};

struct scan {
	const struct call *call;
	struct bay_file file;
	unsigned long done, total, found, sensors, slow, doubtful;
	bool failed;

	unsigned int baud;
	uint32_t quick_us, full_us;
	struct attempt *attempts;	/* by address */
	/* The call's addresses before this one can send nothing more. */
	size_t settled;
	/* The first bytes since then that nobody can be named for, or 0. */
	int64_t unexplained_ns;
};

static void print_found(const struct scan *scan, const struct device *device)
{
	json_t *object;

	if (common.json) {
		object = cpxb_identity_json(device);
		json_add_integer(object, "baud", scan->baud);
		print_json(object);
		return;
	}
	if (!scan->found)
		printf(ROW "BAUD\n", "ADDRESS", "MODEL", "FIRMWARE");
	printf(ROW "%u\n", CPXB_ADDRESS(device->address), cpxb_model_text(device, CPXB_TEXT),
	       cpxb_firmware_text(device, CPXB_TEXT), scan->baud);
}

static void add_found(struct scan *scan, const struct device *device)
{
	struct attempt *attempt = &scan->attempts[device->address];
	char name[BAY_NAME_SIZE];

	attempt->trouble = URBUS_STATUS_OK;
	if (attempt->is_found)
		return;
	attempt->is_found = true;
	progress_clear();
	print_found(scan, device);
	scan->found++;
	scan->failed |= !flush_output();

	if (!(device->address & URBUS_CPXB_SENSOR))
		return;
	scan->sensors++;
	snprintf(name, sizeof(name), "bay-%04x", device->address & UINT16_MAX);
	if (scan->file.path)
		scan->failed |= bay_file_add(&scan->file, name, device->address) < 0;
}

/* Returns whether the stray is the first reply of an address that was asked. */
static bool take_late_reply(struct scan *scan, const struct stray *stray)
{
	unsigned int address = urbus_cpxb_address_of(&stray->identity);
	const struct attempt *attempt = &scan->attempts[address];
	int64_t delay_us = (stray->time_ns - attempt->ended_ns) / NS_PER_US + attempt->timeout_us;
	struct device device;

	if (!stray->is_identity || !attempt->ended_ns || attempt->is_found)
		return false;
	cpxb_read_identity(&stray->identity, &device);
	add_found(scan, &device);
	scan->slow++;
	if (delay_us > scan->full_us + DELIVERY_NS / NS_PER_US / 2)
		report("%s: it took about %d ms to answer; raise the bus's timeout above that",
		       CPXB_ADDRESS(address), (int)(delay_us / 1000));
	return true;
}

/* Returns whether there were bytes that nobody can be named for. */
static bool take_strays(struct scan *scan)
{
	bool is_unexplained = false;
	struct stray stray;

	while (strays_next(&stray)) {
		if (take_late_reply(scan, &stray))
			continue;
		is_unexplained = true;
		scan->unexplained_ns = scan->unexplained_ns ?: stray.time_ns;
	}
	return is_unexplained;
}

/* Returns the status. */
static int probe(struct scan *scan, unsigned int address, uint32_t timeout_us)
{
	struct attempt *attempt = &scan->attempts[address];
	struct device device;
	int status = cpxb_probe_once(address, timeout_us, &device);

	attempt->ended_ns = now_ns(CLOCK_MONOTONIC);
	attempt->timeout_us = timeout_us;
	attempt->trouble = status > 0 && status != URBUS_STATUS_TIMEOUT ? status : URBUS_STATUS_OK;
	scan->failed |= status < 0;
	if (status == URBUS_STATUS_OK)
		add_found(scan, &device);
	return status;
}

/* Until whatever was asked has had its time to answer. */
static bool await_stragglers(struct scan *scan)
{
	usleep(scan->full_us + DELIVERY_NS / NS_PER_US);
	return take_strays(scan);
}

/* With the wire to itself, so that whatever comes is from this address. */
static void ask_again(struct scan *scan, unsigned int address)
{
	struct attempt *attempt = &scan->attempts[address];

	for (unsigned int i = 0; i <= cpxb_given.retries && !scan->failed; i++) {
		bool is_silent = probe(scan, address, scan->full_us) == URBUS_STATUS_TIMEOUT;
		bool has_strays = is_silent ? take_strays(scan) : await_stragglers(scan);

		attempt->garbled = has_strays ? attempt->garbled + 1 : 0;
		if (is_silent || (!has_strays && !attempt->trouble))
			return;
	}
}

/* The first of the addresses before @end that could have sent the unexplained bytes. */
static size_t first_suspect(const struct scan *scan, size_t end)
{
	int64_t since_ns = scan->unexplained_ns - scan->full_us * NS_PER_US - DELIVERY_NS;

	for (; end > scan->settled; end--) {
		const struct attempt *attempt = &scan->attempts[scan->call->addresses[end - 1]];

		if (attempt->ended_ns && attempt->ended_ns < since_ns)
			break;
	}
	return end;
}

/* Find out where the unexplained bytes came from. The addresses before @end have been asked. */
static void go_back(struct scan *scan, size_t end)
{
	const unsigned int *addresses = scan->call->addresses;
	size_t first = first_suspect(scan, end);
	unsigned long found = scan->found;
	bool is_explained = false;

	await_stragglers(scan);
	for (size_t i = first; i < end; i++) {
		const struct attempt *attempt = &scan->attempts[addresses[i]];

		if (attempt->risk == CPXB_HARMLESS)
			ask_again(scan, addresses[i]);
		is_explained |= attempt->garbled;
	}
	scan->slow += scan->found - found;
	is_explained |= scan->found > found;

	/* Even when they are explained, those bytes may have spoiled the last two exchanges. */
	for (size_t i = first; i < end; i++) {
		struct attempt *attempt = &scan->attempts[addresses[i]];

		if (attempt->risk == CPXB_SEND_ONCE && (!is_explained || i + 2 >= end)) {
			attempt->may_be_hidden = true;
			cpxb_doubt_absences();
		}
	}
	scan->settled = end;
	scan->unexplained_ns = 0;
}

static void visit(struct scan *scan, size_t place)
{
	unsigned int address = scan->call->addresses[place];
	struct urbus_frame frame = cpxb_bare(CPXB_GET_TYPE_AND_VERSION, address);
	bool is_slow_site = scan->slow >= SLOW_SITE && 2 * scan->slow > scan->found;
	struct attempt *attempt = &scan->attempts[address];
	int status;

	attempt->risk = cpxb_assess(&frame, true);
	if (attempt->risk == CPXB_REFUSED)
		return;
	if (attempt->risk == CPXB_HARMLESS) {
		probe(scan, address, scan->quick_us);
	} else {
		status = probe(scan, address, is_slow_site ? scan->full_us : scan->quick_us);
		cpxb_note_outcome(&frame, status);
	}

	take_strays(scan);
	/* A port without bias adds a glitch to each silence, and no second try would differ. */
	if (attempt->trouble == URBUS_STATUS_NOISE && !scan->unexplained_ns && strays_are_watched())
		attempt->trouble = URBUS_STATUS_OK;
	if (attempt->trouble && !scan->unexplained_ns)
		scan->unexplained_ns = attempt->ended_ns;
}

static void report_trouble(struct scan *scan, unsigned int address)
{
	const struct attempt *attempt = &scan->attempts[address];
	bool is_once = attempt->risk == CPXB_SEND_ONCE;
	unsigned int garbled = is_once ? !!attempt->trouble : attempt->garbled;
	char subject[URBUS_CPXB_TEXT_SIZE];

	if (!attempt->trouble && !garbled && !attempt->may_be_hidden)
		return;
	snprintf(subject, sizeof(subject), "%.16s at %u baud", CPXB_ADDRESS(address), scan->baud);

	if ((is_once || garbled > cpxb_given.retries) &&
	    diagnose_duplicate(subject, address, garbled))
		scan->doubtful++;
	else if (attempt->is_found)
		return;
	else if (is_once)
		report("%s: bad bytes came, but device %u could obey a second probe; %s", subject,
		       (address & UINT16_MAX) >> 8, "scan this address alone");
	else if (attempt->trouble)
		report("%s: %s", subject, urbus_status_cause(attempt->trouble));
	scan->doubtful += !attempt->is_found && (is_once || attempt->trouble);
}

/* A pty leads to a converter, whose network could join quick requests into one frame. */
static uint32_t quick_timeout_us(const struct scan *scan, const struct urbus_info *info)
{
	if (cpxb_given.timeout_us)
		return cpxb_given.timeout_us;
	if (scan->call->address_count <= SHORT_SCAN || !strays_are_watched() ||
	    !strncmp(info->tty, "pts/", strlen("pts/")))
		return scan->full_us;
	return PROMPT_US + PROMPT_CHARACTERS * info->char_ns / NS_PER_US;
}

static void sweep(struct scan *scan)
{
	size_t count = scan->call->address_count;
	struct urbus_info info = {};

	/* If this fails, so does the first exchange, which says why. */
	urbus_bus_get_info(cpxb_bus, &info);
	scan->baud = info.baud;
	scan->full_us = cpxb_full_timeout_us();
	scan->quick_us = quick_timeout_us(scan, &info);
	scan->attempts = must_have(calloc(CPXB_ADDRESSES, sizeof(*scan->attempts)));
	scan->settled = 0;
	cpxb_doubt_absences();

	for (size_t i = 0; i < count && !scan->failed; i++) {
		progress(scan->done++, scan->total, "scanning at %u baud, %lu found", scan->baud,
			 scan->found);
		visit(scan, i);
		if (i + 1 == count)
			await_stragglers(scan);
		if (scan->unexplained_ns)
			go_back(scan, i + 1);
	}

	progress_clear();
	scan->failed |= !cpxb_is_usable();
	for (size_t i = 0; i < count && !scan->failed; i++)
		report_trouble(scan, scan->call->addresses[i]);
	free(scan->attempts);
}

static int conclude(const struct scan *scan)
{
	const struct call *call = scan->call;
	bool asked_sensors = false;

	for (size_t i = 0; i < call->address_count; i++)
		asked_sensors |= call->addresses[i] & URBUS_CPXB_SENSOR;

	if (!scan->found && !scan->doubtful)
		report("no device answered; try %s'scan all' for every sensor's address too",
		       cpxb_given.all_speeds ? "" : "--all-speeds, or ");
	else if (!asked_sensors && call->address_count == UINT8_MAX)
		report("note: sensors have addresses of their own; 'scan all' finds them too");
	if (scan->file.path && scan->sensors)
		report("wrote %lu bay%s to %s", scan->sensors, scan->sensors == 1 ? "" : "s",
		       scan->file.path);
	else if (scan->file.path)
		report("no sensor answered, so %s was not written", scan->file.path);

	if (scan->found && !scan->doubtful)
		return scan->file.path && !scan->sensors ? EXIT_FAILURE : EXIT_SUCCESS;
	diagnose(cpxb_bus);
	return EXIT_FAILURE;
}

int cpxb_run_scan(const struct call *call)
{
	struct scan scan = { .call = call, .total = call->address_count };

	scan.failed = !cpxb_open(call->node) ||
		      (cpxb_given.output && !bay_file_open(&scan.file, cpxb_given.output, false));

	if (cpxb_given.all_speeds) {
		scan.total *= 3;
		for (unsigned int baud = CPXB_FASTEST; baud >= CPXB_SLOWEST; baud /= 2) {
			scan.failed = scan.failed || !cpxb_set_speed(cpxb_bus, baud);
			if (!scan.failed)
				sweep(&scan);
		}
	} else if (!scan.failed) {
		sweep(&scan);
	}

	bay_file_close(&scan.file);
	return scan.failed ? EXIT_FAILURE : conclude(&scan);
}
