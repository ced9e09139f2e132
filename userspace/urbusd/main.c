// SPDX-License-Identifier: GPL-2.0-only
/* urbusd's life: its options, start, reloads and end. */
#include <errno.h>
#include <libgen.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "cli/subcommand.h"
#include "config/apply.h"
#include "core/daemon.h"
#include "core/supervisor.h"
#include "module.h"
#include "store/damage.h"
#include "store/journal.h"
#include "store/store.h"
#include "system/log.h"
#include "system/loop.h"
#include "system/process.h"

const char program_name[] = "urbusd";

static const char *config_path = "/etc/urbus/urbusd.conf";
static const char *backup_path, *verify_path;
static bool check_only, salvage;
static struct config *config;

static bool keeps_paths(struct config *next)
{
	const struct section *section = config_find(next, "daemon", "");

	if (strcmp(daemon_settings_of(next)->state, daemon_settings->state) != 0)
		config_error(next, config_line(section, "state"), "changing state needs a restart");
	if (strcmp(daemon_settings_of(next)->socket, daemon_settings->socket) != 0)
		config_error(next, config_line(section, "socket"),
			     "changing socket needs a restart");
	return !next->errors;
}

static void read_config_again(void)
{
	struct config *next = config_load(config_path);

	if (next && keeps_paths(next) && bind_listeners(next)) {
		apply_config(next, config);
		config_free(config);
		config = next;
		reload_problem = NULL;
		log_at(LEVEL_NOTICE, "reloaded %s", config_path);
		journal_add("daemon.reloaded", json_object());
		return;
	}

	if (next)
		config_free(next);
	reload_problem = "the new configuration was refused, and the old one stays; see the log";
	report("%s was refused; the old configuration stays", config_path);
	journal_add("daemon.reload-failed", json_object());
}

static void on_hangup(uv_signal_t *watcher, int number)
{
	(void)watcher;
	(void)number;
	supervisor_reloading();
	read_config_again();
	supervisor_ready(reload_problem);
}

static void watch_signals(void)
{
	static uv_signal_t hangup;

	stop_loop_on_signals();
	/* It then fails the one write, which is handled. */
	signal(SIGXFSZ, SIG_IGN);
	uv_signal_init(uv_default_loop(), &hangup);
	uv_signal_start(&hangup, on_hangup, SIGHUP);
}

/* With those above it. A failure there shows when the last cannot be made. */
static bool make_directory(const char *path, mode_t mode)
{
	char *above = must_have(strdup(path));

	for (char *slash = strchr(above + 1, '/'); slash && slash[1];
	     slash = strchr(slash + 1, '/')) {
		*slash = '\0';
		mkdir(above, 0755);
		*slash = '/';
	}
	free(above);

	if (!mkdir(path, mode) || errno == EEXIST)
		return true;
	report("cannot make the directory %s: %s; make it for this user, or set another", path,
	       strerror(errno));
	return false;
}

static bool make_directories(const struct daemon_settings *settings)
{
	char *socket = must_have(strdup(settings->socket));
	bool good = make_directory(settings->state, 0750) && make_directory(dirname(socket), 0755);

	free(socket);
	return good;
}

static int serve_until_stopped(void)
{
	const struct daemon_settings *settings = daemon_settings_of(config);
	bool started;

	daemon_settings = settings;
	allow_many_files();
	watch_signals();
	started = make_directories(settings) && store_open(settings->state) && journal_open() &&
		  bind_listeners(config) && control_open(settings->socket);

	if (started) {
		store_review();
		journal_add("daemon.started", json_pack("{s:s}", "version", URBUS_VERSION));
		/* Or the time that the store took would count against the first timers. */
		uv_update_time(uv_default_loop());
		apply_config(config, NULL);
		scrub_start(settings->state);
		supervisor_ready(NULL);
		log_at(LEVEL_NOTICE, "ready");
		uv_run(uv_default_loop(), UV_RUN_DEFAULT);

		supervisor_stopping();
		scrub_stop();
		apply_config(NULL, config);
		journal_add("daemon.stopped", json_object());
		control_close();
	}
	store_close();
	return started ? EXIT_SUCCESS : EXIT_FAILURE;
}

/* With --json, a refusal is a result too. */
static int check(void)
{
	json_t *result = common.json ? json_pack("{s:o}", "file", json_text(config_path)) : NULL;

	log_collect(result);
	config = config_load(config_path);
	log_collect(NULL);

	if (config)
		describe_config(config, result);
	if (result) {
		json_add_boolean(result, "good", config);
		print_json(result);
	} else if (config) {
		printf("%s is good\n", config_path);
	}
	return config ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int copy_store(void)
{
	const char *directory = daemon_settings_of(config)->state;
	json_t *result = common.json ? json_object() : NULL;
	bool good = backup_path ? store_backup(directory, backup_path, salvage, result) :
				  store_salvage(directory, result);

	if (good && result)
		print_json(json_incref(result));
	json_decref(result);
	return good ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int verify(void)
{
	int status = verify_database(verify_path, verify_path, false);

	if (common.json)
		print_json(json_pack("{s:o, s:b}", "file", json_text(verify_path), "good",
				     !status));
	else if (!status)
		printf("%s is good\n", verify_path);
	return status;
}

static const struct subcommand urbusd;

static int run(int count, char **operands)
{
	if (count)
		return usage_error(&urbusd, "unexpected '%s'; name the file with -c", operands[0]);

	if (check_only + !!verify_path + (backup_path || salvage) > 1)
		return usage_error(&urbusd, "--check and --verify each go alone");

	if (check_only)
		return check();
	if (verify_path)
		return verify();
	config = config_load(config_path);
	if (!config)
		return EXIT_FAILURE;
	return backup_path || salvage ? copy_store() : serve_until_stopped();
}

static const struct subcommand urbusd = {
	.summary = "Run a site's field devices, and keep what they report",
	.operands = "",
	.details = "It stays in the foreground, and logs to standard error. SIGHUP reloads the\n"
		   "configuration, and SIGTERM ends it.\n",
	.options = (const struct cli_option[]){
		{ .name = "config", .letter = 'c', .value_name = "FILE", .text = &config_path,
		  .help = "the configuration (default /etc/urbus/urbusd.conf)" },
		{ .name = "check", .flag = &check_only, .help = "only check the configuration" },
		{ .name = "backup", .value_name = "FILE", .text = &backup_path,
		  .help = "only copy the database to a new FILE; the daemon may be running" },
		{ .name = "verify", .value_name = "FILE", .text = &verify_path,
		  .help = "only look for damage in a database or a backup" },
		{ .name = "salvage", .flag = &salvage,
		  .help = "only make a new database of what can be read" },
		{}
	},
	.is_service = true,
	.run = run,
};

int main(int argc, char **argv)
{
	return run_program(&urbusd, argc, argv);
}
