// SPDX-License-Identifier: GPL-2.0-only
/* In place of libFuzzer: runs the files that it is given, and no others. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "rig/fuzz.h"

int main(int argc, char **argv)
{
	for (int i = 1; i < argc; i++) {
		FILE *file = fopen(argv[i], "re");
		struct stat status;
		uint8_t *data;

		CHECK(file && !fstat(fileno(file), &status));
		data = malloc(status.st_size ?: 1);
		CHECK(data && fread(data, 1, status.st_size, file) == (size_t)status.st_size);
		fclose(file);
		LLVMFuzzerTestOneInput(data, status.st_size);
		free(data);
	}
	return argc < 2;
}
