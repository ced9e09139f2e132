// SPDX-License-Identifier: GPL-2.0-only
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/text.h"
#include "service/state.h"
#include "system/clock.h"
#include "system/log.h"

#define HISTORY_FILE	"history.json"
#define PARTIAL_FILE	"saving.part"
#define VERSION		1
#define SAVE_PAUSE	10
/* The oldest are forgotten. Far fewer can be on panels at once. */
#define MAX_TEXTS	4096

int state_directory = -1;
struct history history = HISTORY_INIT;
struct fault state_failure;

/* Its keys are hashes, in the order of their last use. */
static json_t *texts;
static int64_t saved_at;

bool state_write(const char *name, const void *bytes, size_t length, bool flush)
{
	int fd = openat(state_directory, PARTIAL_FILE, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC,
			0600);
	bool good;

	/* A short write sets no error. */
	errno = fd < 0 ? errno : ENOSPC;
	good = fd >= 0 && write(fd, bytes, length) == (ssize_t)length && (!flush || !fsync(fd)) &&
	       !renameat(state_directory, PARTIAL_FILE, state_directory, name);
	*state_failure.text = '\0';
	if (!good)
		fail(&state_failure, "cannot save %s in the state directory: %m", name);
	if (fd >= 0)
		close(fd);
	return good;
}

/* An appliance's flash should not take the whole history every few seconds. */
static void save(bool is_whole, bool flush, int64_t now)
{
	json_t *all = json_pack("{s:i, s:O, s:o}", "version", VERSION, "texts", texts, "departures",
				history_to_json(&history, !is_whole, now));
	char *text = must_have(json_dumps(all, JSON_COMPACT));

	history.has_news = !state_write(HISTORY_FILE, text, strlen(text), flush);
	saved_at = now;
	free(text);
	json_decref(all);
}

/* Without it, a bus that left early may come back; that is no reason not to run. */
static void load(const char *path)
{
	int fd = openat(state_directory, HISTORY_FILE, O_RDONLY | O_CLOEXEC);
	FILE *file = fd < 0 ? NULL : fdopen(fd, "r");
	json_t *all = file ? json_loadf(file, 0, NULL) : NULL;

	if (json_get_integer(all, "version") == VERSION) {
		history_from_json(&history, json_object_get(all, "departures"));
		json_object_update(texts, json_object_get(all, "texts"));
	} else if (file) {
		log_at(LEVEL_WARNING, "%s/%s is damaged, or of a later version, and is ignored",
		       path, HISTORY_FILE);
	}
	json_decref(all);
	if (file)
		fclose(file);
}

bool state_open(const char *path)
{
	mkdir(path, 0700);
	state_directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (state_directory < 0 || access(path, W_OK)) {
		report("cannot use the state directory %s: %m; %s", path,
		       "make it for this user, or set 'state'");
		return false;
	}
	if (flock(state_directory, LOCK_EX | LOCK_NB)) {
		report("another urbus-gtfs uses %s; stop it, or set another 'state'", path);
		return false;
	}
	texts = json_object();
	load(path);
	return true;
}

void state_tend(int64_t now)
{
	history_prune(&history, now);
	if ((history.has_news || *state_failure.text) && llabs(now - saved_at) >= SAVE_PAUSE)
		save(false, false, now);
}

void state_save(int64_t now)
{
	save(true, true, now);
	if (*state_failure.text)
		report("%s", state_failure.text);
}

void state_close(void)
{
	pool_clear(&history.sightings);
	json_decref(texts);
	close(state_directory);
}

/* The daemon may give a text back as the panel shows it. */
static const char *key_of(const char *text, char key[TEXT_SIZE])
{
	fold_text(text, key);
	snprintf(key, TEXT_SIZE, "%016llx", (unsigned long long)hash_text(0, key));
	return key;
}

bool state_has_text(const char *text)
{
	char key[TEXT_SIZE];

	return json_object_get(texts, key_of(text, key));
}

/* It is on the disk before it is on a panel, or after a crash it would stay there for ever. */
void state_add_text(const char *text)
{
	char key[TEXT_SIZE];
	bool is_new = json_object_del(texts, key_of(text, key));

	json_object_set_new(texts, key, json_true());
	if (json_object_size(texts) > MAX_TEXTS)
		json_object_del(texts, json_object_iter_key(json_object_iter(texts)));
	if (is_new)
		save(false, true, wall_ms() / MS_PER_SECOND);
}
