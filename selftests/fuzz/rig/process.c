// SPDX-License-Identifier: GPL-2.0-only
/* The product's files and standard streams. */
#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/output.h"
#include "rig/fuzz.h"

/* Above any input. ASan would spend most of its time on the product's far larger buffers. */
#define MAX_FILE_SIZE	(64UL << 10)

const char program_name[] = "fuzzed";
struct printed printed;
static char folder_path[PATH_MAX / 2];

void fail_check(const char *condition, const char *file, int line)
{
	dprintf(STDERR_FILENO, "%s:%d: this does not hold: %s\n", file, line, condition);
	abort();
}

void trace(const char *what, const void *bytes, size_t length, bool in_hex)
{
	static int wanted = -1;

	if (wanted < 0)
		wanted = !!getenv("FUZZ_TRACE");
	if (!wanted)
		return;
	dprintf(STDERR_FILENO, "%s: ", what);
	for (size_t i = 0; i < length; i++)
		if (in_hex || ((const char *)bytes)[i] != '\n')
			dprintf(STDERR_FILENO, in_hex ? "%02x" : "%c", ((const uint8_t *)bytes)[i]);
	dprintf(STDERR_FILENO, "\n");
}

static ssize_t on_output(void *unused, const char *bytes, size_t length)
{
	(void)unused;
	trace("log", bytes, length, false);
	for (size_t i = 0; i < length; i++) {
		uint8_t byte = bytes[i];

		/* Whatever it quotes, a message must not be able to command a terminal. */
		CHECK(byte == '\n' || (byte >= ' ' && byte != 0x7f));
		printed.lines += byte == '\n';
		printed.hash = printed.hash << 5 ^ printed.hash >> 27 ^ byte;
	}
	return (ssize_t)length;
}

/* libFuzzer and the sanitizers hold on to the real stream. */
void capture_output(void)
{
	stderr = must_have(fopencookie(NULL, "w", (cookie_io_functions_t){ .write = on_output }));
	stdout = stderr;
	output_init();
}

static void remove_folder(void)
{
	DIR *files = must_have(opendir(folder_path));

	for (const struct dirent *file; (file = readdir(files));)
		unlinkat(dirfd(files), file->d_name, 0);
	closedir(files);
	rmdir(folder_path);
}

const char *folder(void)
{
	char made[PATH_MAX / 4];
	char *resolved;

	if (*folder_path)
		return folder_path;
	snprintf(made, sizeof(made), "%s/urbus-fuzz-XXXXXX", getenv("TMPDIR") ?: P_tmpdir);
	CHECK(mkdtemp(made));
	resolved = must_have(realpath(made, NULL));
	snprintf(folder_path, sizeof(folder_path), "%s", resolved);
	free(resolved);
	atexit(remove_folder);
	return folder_path;
}

const char *write_file(const char *name, const void *bytes, size_t length)
{
	static char path[PATH_MAX];
	int fd;

	snprintf(path, sizeof(path), "%s/%s", folder(), name);
	/* Some file systems flush a file that is truncated to nothing and written again. */
	fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
	CHECK(write(fd, bytes, length) == (ssize_t)length && !ftruncate(fd, (off_t)length));
	close(fd);
	return path;
}

/* NOLINTBEGIN(bugprone-reserved-identifier, cert-dcl*): the names are the linker's. */
char *__real_read_text_file(const char *path, size_t max_size);

char *__wrap_read_text_file(const char *path, size_t max_size)
{
	size_t length = strlen(folder());

	if (!strncmp(path, folder(), length) && strrchr(path, '/') == path + length)
		return __real_read_text_file(path, max_size < MAX_FILE_SIZE ? max_size :
									      MAX_FILE_SIZE);
	report("a file outside the folder is not read");
	return NULL;
}

/* NOLINTEND(bugprone-reserved-identifier, cert-dcl*) */
