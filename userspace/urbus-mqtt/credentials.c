// SPDX-License-Identifier: GPL-2.0-only
/* The files that let the bridge in at the broker. */
#include <string.h>
#include <unistd.h>

#include "bridge.h"
#include "system/log.h"
#include "text/text_file.h"

#define MAX_CREDENTIALS	8192

struct credentials credentials;

/* Byte for byte, since a password may hold blanks and # signs. */
static bool read_credentials(void)
{
	static char text[MAX_CREDENTIALS + 1];
	FILE *file = fopen(settings.credentials, "re");
	size_t length = file ? fread(text, 1, MAX_CREDENTIALS, file) : 0;
	char *start = text, *rest;

	if (file)
		fclose(file);
	if (!strncmp(text, UTF8_MARK, strlen(UTF8_MARK)))
		start += strlen(UTF8_MARK);
	if (length < MAX_CREDENTIALS && strlen(text) == length &&
	    strtok_r(start, "\r\n", &rest) == start)
		credentials = (struct credentials){ start, strtok_r(NULL, "\r\n", &rest) };
	if (credentials.password && !strtok_r(NULL, "\r\n", &rest))
		return true;

	report("%s must have two lines, a user name and a password, in under 8 KiB",
	       settings.credentials);
	return false;
}

static bool is_readable(const char *path)
{
	if (!path || !access(path, R_OK))
		return true;
	report("cannot read %s: %m", path);
	return false;
}

static bool is_loopback(const char *host)
{
	return !strcmp(host, "127.0.0.1") || !strcmp(host, "::1") || !strcmp(host, "localhost");
}

bool credentials_init(void)
{
	if (!is_readable(settings.credentials) || !is_readable(settings.ca_file) ||
	    !is_readable(settings.cert_file) || !is_readable(settings.key_file) ||
	    (settings.credentials && !read_credentials()))
		return false;

	if (!settings.ca_file && !is_loopback(settings.host))
		log_at(LEVEL_WARNING, "without --ca-file, all goes to %s in the clear",
		       settings.host);
	return true;
}
