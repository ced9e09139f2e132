/* SPDX-License-Identifier: GPL-2.0-only */
/* What every fuzz target may use. */
#ifndef FUZZ_FUZZ_H
#define FUZZ_FUZZ_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Each target defines it. It aborts on a finding, and otherwise returns 0. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
/* libFuzzer's own. */
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);

/* As assert(), which would write to the captured stderr. */
#define CHECK(condition)	((condition) ? (void)0 : fail_check(#condition, __FILE__, __LINE__))

/* framer.c */
struct urbus_protocol_ops;
void fuzz_framer(const struct urbus_protocol_ops *ops, const uint8_t *data, size_t size);

/* process.c */
_Noreturn void fail_check(const char *condition, const char *file, int line);
/* Shows a line if FUZZ_TRACE is set, as it does the product's own. */
void trace(const char *what, const void *bytes, size_t length, bool in_hex);
/* From here on, what the product prints is checked and summed up in @printed. */
void capture_output(void);
extern struct printed {
	size_t lines;
	uint32_t hash;
} printed;
/* A private folder, which is removed at exit. The product can read no file outside it. */
const char *folder(void);
/* Returns its path, which lasts until the next call. */
const char *write_file(const char *name, const void *bytes, size_t length);

/* script.c. A script is a run of steps, each of which is STEP_MARK, a letter and any bytes. */
#define STEP_MARK	"\n@"

struct bytes {
	const uint8_t *at;
	size_t length;
};

struct bytes bytes_of(const char *text);
/* Takes all up to the next STEP_MARK, and skips that. */
struct bytes take_part(struct bytes *script);
/* These give 0 past the end. */
uint8_t take_byte(struct bytes *bytes);
unsigned int take_decimal(struct bytes *bytes);
/* Takes up to @most bytes. */
struct bytes take_bytes(struct bytes *bytes, size_t most);

#endif /* FUZZ_FUZZ_H */
