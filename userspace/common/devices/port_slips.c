// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "devices/port_slips.h"
#include "text/text_file.h"

/* From here on, chips differ too much to call any speed unusual. */
#define FAST_BAUD	230400

static const uint32_t usual_speeds[] = {
	300, 600, 1200, 1800, 2400, 4800, 7200, 9600, 14400, 19200, 28800, 38400, 56000, 57600,
	76800, 115200, 128000, 187500, FAST_BAUD, 0
};

/* Whether @baud is @usual with one digit left out. */
static bool lacks_a_digit(uint32_t baud, uint32_t usual)
{
	for (uint32_t place = 1; place <= usual; place *= 10)
		if (usual / place / 10 * place + usual % place == baud)
			return true;
	return false;
}

void warn_of_odd_baud(const char *path, int line, uint32_t baud)
{
	uint32_t nearest = usual_speeds[0], mistyped = 0;

	if (baud > FAST_BAUD && baud != 384000 && baud != 1152000)
		return;
	for (const uint32_t *usual = usual_speeds; *usual; usual++) {
		if (*usual == baud)
			return;
		if (!mistyped && (lacks_a_digit(baud, *usual) || lacks_a_digit(*usual, baud)))
			mistyped = *usual;
		if (labs((long)*usual - (long)baud) < labs((long)nearest - (long)baud))
			nearest = *usual;
	}
	file_warning(path, line, "%u baud is not a usual speed; did you mean %u?", baud,
		     mistyped ?: nearest);
}

void warn_of_odd_tty(const char *path, int line, const char *tty)
{
	int length = (int)strcspn(tty, " \t,;");

	if (tty[length] && access(tty, F_OK))
		file_warning(path, line, "all of '%.100s' is taken for the port's path; did you "
			     "mean 'tty = %.*s'? The speed goes in the key 'baud'", tty, length,
			     tty);
}
