// SPDX-License-Identifier: GPL-2.0-only
#include <stdarg.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "confirm.h"

bool assume_yes;

bool confirm(const char *format, ...)
{
	char consequence[MESSAGE_SIZE], answer[16] = "";
	va_list arguments;

	if (assume_yes)
		return true;

	va_start(arguments, format);
	vsnprintf(consequence, sizeof(consequence), format, arguments);
	va_end(arguments);

	/* A script's input may be meant for something else. */
	if (!isatty(STDIN_FILENO)) {
		report("%s; there is no terminal to ask on, so add --yes to go ahead", consequence);
		return false;
	}

	report("%s", consequence);
	fputs("Go ahead? [y/N] ", stderr);
	fflush(stderr);
	if (fgets(answer, sizeof(answer), stdin))
		answer[strcspn(answer, "\r\n")] = '\0';
	if (!strcasecmp(answer, "y") || !strcasecmp(answer, "yes"))
		return true;

	report("nothing was changed");
	return false;
}
