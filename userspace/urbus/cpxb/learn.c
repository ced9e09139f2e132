// SPDX-License-Identifier: GPL-2.0-only
/*
 * Naming bays by walking past them. A sensor that goes from free to occupied gets the next name,
 * and its row is written at once.
 */
#include <ctype.h>
#include <poll.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "actions.h"
#include "bay_list.h"
#include "devices/buses.h"
#include "system/process.h"
#include "text/text_file.h"

#define FIRST_NAME	"B001"
#define BATCH		64
#define LINE_SIZE	256
#define COMMANDS	"type undo, skip, name NAME or done"

struct sensor {
	enum bay_state state;
	bool is_named;
};

/* A bay that this run has named. */
struct step {
	size_t sensor;
	off_t row;
	char name[BAY_NAME_SIZE];
};

struct walk {
	const struct call *call;
	struct bay_file file;
	struct bay_list earlier;	/* what the file held before */
	struct sensor sensors[URBUS_MAX_POLLS];
	struct step steps[URBUS_MAX_POLLS];
	size_t step_count, unnamed, waiting;
	char next[BAY_NAME_SIZE];
	char line[LINE_SIZE];
	size_t line_length;
	bool is_over, failed;
};

/* A09 is followed by A10, and 99b by 100b. Fails if there is no number, or no room for it. */
static bool count_up(char name[BAY_NAME_SIZE])
{
	size_t length = strlen(name), at = length;

	while (at && !isdigit((unsigned char)name[at - 1]))
		at--;
	if (!at)
		return false;
	for (; at && name[at - 1] == '9'; at--)
		name[at - 1] = '0';
	if (at && isdigit((unsigned char)name[at - 1])) {
		name[at - 1]++;
		return true;
	}
	if (length + 1 == BAY_NAME_SIZE)
		return false;
	memmove(name + at + 1, name + at, length - at + 1);
	name[at] = '1';
	return true;
}

static bool is_taken(const struct walk *walk, const char *name)
{
	for (size_t i = 0; i < walk->earlier.count; i++)
		if (!strcasecmp(walk->earlier.bays[i].name, name))
			return true;
	for (size_t i = 0; i < walk->step_count; i++)
		if (!strcasecmp(walk->steps[i].name, name))
			return true;
	return false;
}

static void advance(struct walk *walk)
{
	while (count_up(walk->next))
		if (!is_taken(walk, walk->next))
			return;
	report("the names have run out; start again with a shorter one, which ends in a number");
	walk->failed = true;
}

/* Why @name cannot be the next, or NULL. */
static const char *name_fault(const struct walk *walk, const char *name)
{
	if (bay_name_fault(name))
		return bay_name_fault(name);
	if (!strpbrk(name, "0123456789"))
		return "needs a number to count up, as in A01";
	return is_taken(walk, name) ? "is in the file already" : NULL;
}

static void print_step(struct walk *walk, const struct step *step, bool is_undone)
{
	unsigned int address = walk->call->addresses[step->sensor];
	json_t *object;

	if (common.json) {
		object = cpxb_device_json(address);
		json_add_string(object, "bay", step->name);
		json_add_string(object, "status", is_undone ? "undone" : "named");
		print_json(object);
	} else {
		/* The installer is looking at the ceiling, and not at the screen. */
		printf("%s%s %s%s\n", isatty(STDOUT_FILENO) ? "\a" : "", step->name,
		       CPXB_ADDRESS(address), is_undone ? " undone" : "");
	}
	walk->failed |= !flush_output();
}

static void name_bay(struct walk *walk, size_t sensor)
{
	struct step *step = &walk->steps[walk->step_count];

	step->sensor = sensor;
	step->row = bay_file_add(&walk->file, walk->next, walk->call->addresses[sensor]);
	if (step->row < 0) {
		walk->failed = true;
		return;
	}
	memcpy(step->name, walk->next, sizeof(step->name));
	walk->step_count++;
	walk->sensors[sensor].is_named = true;
	print_step(walk, step, false);

	walk->is_over = !--walk->unnamed;
	if (!walk->is_over)
		advance(walk);
}

static void take_back(struct walk *walk)
{
	const struct step *step;

	if (!walk->step_count) {
		report("there is nothing to undo");
		return;
	}
	step = &walk->steps[walk->step_count - 1];
	if (!bay_file_cut(&walk->file, step->row)) {
		walk->failed = true;
		return;
	}
	walk->step_count--;
	walk->sensors[step->sensor].is_named = false;
	walk->unnamed++;
	memcpy(walk->next, step->name, sizeof(walk->next));
	print_step(walk, step, true);
}

/* Lists the sensors without a name that are in @state, or with STATES all of them. */
static size_t list_unnamed(const struct walk *walk, enum bay_state state, const char *what)
{
	char list[WORD_LIST_SIZE] = "";
	size_t count = 0;

	for (size_t i = 0; i < walk->call->address_count; i++) {
		if (walk->sensors[i].is_named ||
		    (state != STATES && walk->sensors[i].state != state))
			continue;
		append_word(list, CPXB_ADDRESS(walk->call->addresses[i]));
		count++;
	}
	if (count)
		report("%s (%zu): %s", what, count, list);
	return count;
}

static void begin(struct walk *walk)
{
	size_t silent = list_unnamed(walk, UNKNOWN, "sensors that do not answer");

	for (size_t i = 0; i < walk->call->address_count; i++)
		if (walk->sensors[i].state == UNKNOWN)
			cpxb_diagnose_bay(walk->call, i);
	if (silent == walk->unnamed) {
		report("no sensor is left to name; check the addresses with scan");
		walk->failed = true;
		return;
	}
	list_unnamed(walk, OCCUPIED, "bays that are occupied, and must be free first");
	report("ready: stand under the sensor of %s until it is named, then go on; %s", walk->next,
	       COMMANDS);
}

static void take_record(struct walk *walk, const struct urbus_record *record)
{
	struct sensor *sensor = &walk->sensors[record->cookie];
	enum bay_state before = sensor->state;

	sensor->state = cpxb_bay_state(record);
	if (before == WAITING && !--walk->waiting)
		begin(walk);
	else if (!walk->waiting && before == FREE && sensor->state == OCCUPIED && !sensor->is_named)
		name_bay(walk, record->cookie);
}

static void read_bus(struct walk *walk)
{
	static struct urbus_record records[BATCH];
	int count = urbus_bus_read(cpxb_bus, records, BATCH);

	if (count < 0) {
		explain_bus_error(cpxb_bus, count);
		walk->failed = true;
	}
	for (int i = 0; i < count && !walk->is_over && !walk->failed; i++)
		take_record(walk, &records[i]);
}

/* Any beginning of a command will do. */
static bool is_command(const char *word, const char *command)
{
	return !strncasecmp(word, command, strlen(word));
}

static void obey(struct walk *walk, char *line)
{
	const char *word = strsep(&line, " \t"), *name = line ? trim(line) : "";

	if (!*word)
		return;
	if (is_command(word, "done")) {
		walk->is_over = true;
		return;
	}

	if (is_command(word, "undo"))
		take_back(walk);
	else if (is_command(word, "skip"))
		advance(walk);
	else if (!is_command(word, "name"))
		report("unknown command; " COMMANDS);
	else if (name_fault(walk, name))
		report("the name %s", name_fault(walk, name));
	else
		snprintf(walk->next, sizeof(walk->next), "%s", name);
	report("next is %s", walk->next);
}

/* Returns false at the end of the input, which does not end the walk. */
static bool read_commands(struct walk *walk)
{
	char chunk[LINE_SIZE];
	ssize_t count = read(STDIN_FILENO, chunk, sizeof(chunk));

	for (ssize_t i = 0; i < count && !walk->is_over && !walk->failed; i++) {
		if (chunk[i] == '\n') {
			walk->line[walk->line_length] = '\0';
			walk->line_length = 0;
			obey(walk, trim(walk->line));
		} else if (walk->line_length < LINE_SIZE - 1) {
			walk->line[walk->line_length++] = chunk[i];
		}
	}
	return count > 0;
}

static void follow(struct walk *walk)
{
	enum { BUS, INPUT, SIGNALS, WATCHED };
	sigset_t stops = block_stop_signals();
	struct pollfd watched[WATCHED] = {
		[BUS] = { .fd = urbus_bus_fd(cpxb_bus), .events = POLLIN },
		[INPUT] = { .fd = STDIN_FILENO, .events = POLLIN },
		[SIGNALS] = { .fd = signalfd(-1, &stops, SFD_CLOEXEC), .events = POLLIN },
	};

	/* In the background of a terminal, a read then fails instead of stopping us. */
	signal(SIGTTIN, SIG_IGN);
	while (!walk->is_over && !walk->failed) {
		if (poll(watched, WATCHED, -1) < 0)
			continue;
		if (watched[BUS].revents)
			read_bus(walk);
		if (watched[INPUT].revents && !read_commands(walk))
			watched[INPUT].fd = -1;
		walk->is_over |= watched[SIGNALS].revents;
	}
	close(watched[SIGNALS].fd);
}

static bool is_listed(const struct bay_list *list, unsigned int address)
{
	for (size_t i = 0; i < list->count; i++)
		if (list->bays[i].address == address && bay_is_on_given_bus(&list->bays[i]))
			return true;
	return false;
}

/* The sensors that the file names keep their names, and the numbering goes on from its last. */
static bool resume(struct walk *walk)
{
	const struct call *call = walk->call;
	const struct bay_list *earlier = &walk->earlier;

	if (!walk->file.is_new && !bay_list_read(walk->file.path, &walk->earlier))
		return false;
	for (size_t i = 0; i < call->address_count; i++) {
		walk->sensors[i].is_named = is_listed(earlier, call->addresses[i]);
		walk->unnamed += !walk->sensors[i].is_named;
	}
	if (!walk->unnamed) {
		report("%s names all these sensors already; give another --output",
		       walk->file.path);
		return false;
	}

	if (call->value_count) {
		if (!is_taken(walk, walk->next))
			return true;
		report("%s has a bay %s already; start with another name", walk->file.path,
		       walk->next);
		return false;
	}
	if (earlier->count && strpbrk(earlier->bays[earlier->count - 1].name, "0123456789") &&
	    !bay_name_fault(earlier->bays[earlier->count - 1].name))
		snprintf(walk->next, sizeof(walk->next), "%s",
			 earlier->bays[earlier->count - 1].name);
	if (is_taken(walk, walk->next))
		advance(walk);
	return !walk->failed;
}

static void sum_up(const struct walk *walk)
{
	char stayed[WORD_LIST_SIZE] = "";

	/* The installer may still be under the last. */
	for (size_t i = 0; i + 1 < walk->step_count; i++)
		if (walk->sensors[walk->steps[i].sensor].state == OCCUPIED)
			append_word(stayed, walk->steps[i].name);
	if (*stayed)
		report("still occupied, so perhaps triggered by a car; check with identify: %s",
		       stayed);

	list_unnamed(walk, STATES, "sensors without a name");
	if (walk->step_count)
		report("wrote %zu bay%s to %s", walk->step_count, walk->step_count == 1 ? "" : "s",
		       walk->file.path);
	else
		report("no sensor was triggered, so nothing was written");
}

int cpxb_run_learn(const struct call *call)
{
	const char *first = call->value_count ? call->values[0] : FIRST_NAME;
	static struct walk walk;
	int status;

	if (!cpxb_given.output)
		return cpxb_usage("learn needs --output FILE, the bays file to write or add to");
	if (name_fault(&walk, first))
		return cpxb_usage("learn: the first name %s", name_fault(&walk, first));
	status = cpxb_poll_bays(call);
	if (status != EXIT_SUCCESS)
		return status;

	walk.call = call;
	walk.waiting = call->address_count;
	snprintf(walk.next, sizeof(walk.next), "%s", first);
	if (bay_file_open(&walk.file, cpxb_given.output, true) && resume(&walk)) {
		follow(&walk);
		sum_up(&walk);
	}

	bay_file_close(&walk.file);
	bay_list_free(&walk.earlier);
	return walk.step_count && !walk.failed ? EXIT_SUCCESS : EXIT_FAILURE;
}
