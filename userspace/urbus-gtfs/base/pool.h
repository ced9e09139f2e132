/* SPDX-License-Identifier: GPL-2.0-only */
/* A set of byte strings that only grows. Each has a number, from 0 up, and may have a value. */
#ifndef GTFS_POOL_H
#define GTFS_POOL_H

#include <stddef.h>
#include <stdint.h>

#define NONE	UINT32_MAX

/* Start with zeros, or with only @value_size set. Only @count and @bytes are public. */
struct pool {
	size_t value_size;
	uint32_t count;
	size_t bytes;

	uint32_t room, *slots;
	char **keys, *values;
	struct chunk *chunk;
};

/* Start with a @hash of 0, or go on from an earlier one. It is the same in every run. */
uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t length);
uint64_t hash_text(uint64_t hash, const char *text);

/* Returns NONE if @key is not there, or is NULL. */
uint32_t pool_find(const struct pool *pool, const void *key, size_t length);
uint32_t pool_find_text(const struct pool *pool, const char *key);
/* Returns the key's number. A new key has a value of zeros. */
uint32_t pool_add(struct pool *pool, const void *key, size_t length);
uint32_t pool_add_text(struct pool *pool, const char *key);
/* Returns a copy of @text that lasts as long as the pool. */
const char *pool_keep(struct pool *pool, const char *text);

/* A key is followed by a NUL, and never moves. */
const char *pool_key(const struct pool *pool, uint32_t number);
size_t pool_key_length(const struct pool *pool, uint32_t number);
/* A value moves when a key is added. */
void *pool_value(const struct pool *pool, uint32_t number);
/* Leaves it empty, and ready for use. */
void pool_clear(struct pool *pool);

/* Makes room for one more in an array of @count, which only this function has allocated. */
void *grow_array(void *array, size_t count, size_t size);

#endif /* GTFS_POOL_H */
