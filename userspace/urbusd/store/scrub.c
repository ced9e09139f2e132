// SPDX-License-Identifier: GPL-2.0-only
/*
 * Old pages are seldom read, so damage there would stay hidden until the day that they are needed.
 * SQLite checks a whole file in one call, which would hold up the loop; another process does it.
 */
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <uv.h>

#include "store/damage.h"
#include "store/journal.h"
#include "store/store.h"
#include "system/clock.h"
#include "system/log.h"

#define FIRST_MS	MS_PER_SECOND
#define PERIOD_MS	(7 * MS_PER_DAY)
#define POLL_MS		250

static char path[PATH_MAX];
static uv_timer_t timer;
static pid_t child;

static void spawn(void)
{
	char *json = log_as_json ? "--json" : NULL;
	posix_spawn_file_actions_t actions;
	int error;

	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
	error = posix_spawn(&child, "/proc/self/exe", &actions, NULL,
			    (char *[]){ "urbusd", "--verify", path, json, NULL }, environ);
	posix_spawn_file_actions_destroy(&actions);
	if (error) {
		child = 0;
		log_at(LEVEL_WARNING, "cannot verify the database: %s", strerror(error));
	}
}

static void on_timer(uv_timer_t *unused)
{
	int status = 0;

	(void)unused;
	if (!child) {
		spawn();
	} else if (waitpid(child, &status, WNOHANG)) {
		child = 0;
		if (WIFEXITED(status) && WEXITSTATUS(status) == EXIT_DAMAGED) {
			store_note_damage();
			journal_add("daemon.store-damaged", json_object());
		}
	}
	uv_timer_start(&timer, on_timer, child ? POLL_MS : PERIOD_MS, 0);
}

void scrub_start(const char *directory)
{
	snprintf(path, sizeof(path), "%s/" STORE_FILE, directory);
	uv_timer_init(uv_default_loop(), &timer);
	uv_timer_start(&timer, on_timer, FIRST_MS, 0);
}

/* While it reads, closing the store could not empty the log. */
void scrub_stop(void)
{
	if (child && !kill(child, SIGKILL))
		waitpid(child, NULL, 0);
}
