// SPDX-License-Identifier: GPL-2.0-only
/* The table of targets, for scripts. Usage: targets [NAME MEASURED <=|>= BOUND UNIT]... */

#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "report.h"

#define WORDS	5

int main(int argc, char **argv)
{
	if ((argc - 1) % WORDS)
		errx(2, "a target is NAME MEASURED <=|>= BOUND UNIT");

	for (char **word = argv + 1; *word; word += WORDS) {
		double measured = strtod(word[1], NULL), bound = strtod(word[3], NULL);

		if (!strcmp(word[2], ">="))
			target_at_least(word[0], measured, bound, word[4]);
		else
			target_at_most(word[0], measured, bound, word[4]);
	}
	return report_targets();
}
