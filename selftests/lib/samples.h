/* SPDX-License-Identifier: GPL-2.0-only */
/* Seeded random exchanges, for property tests. */
#ifndef SAMPLES_H
#define SAMPLES_H

#include <stdbool.h>

/* The strings are those of text(), and last as long. */
struct sample {
	const char *frame;	/* for request_of() */
	const char *request;	/* on the wire */
	const char *reply;	/* on the wire */
	const char *result;	/* as describe() gives it */
	bool unsized;		/* has no length or no checksum, so can stand only glitches */
};

struct sample random_sample(unsigned int *seed, bool cpxb);
/* Up to @most bytes that may surround the sample's reply. */
const char *random_noise(unsigned int *seed, const struct sample *sample, unsigned int most);

#endif /* SAMPLES_H */
