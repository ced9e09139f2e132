// SPDX-License-Identifier: GPL-2.0-only
#include <stdlib.h>
#include <string.h>

#include "base/pool.h"
#include "cli/output.h"

#define FNV_OFFSET	0xcbf29ce484222325ULL
#define FNV_PRIME	0x100000001b3ULL
#define FIRST_ROOM	8
#define FIRST_CHUNK	256
#define LARGEST_CHUNK	(256UL << 10)

/* Each key in it is a length of 32 bits, its bytes, and a NUL. */
struct chunk {
	struct chunk *earlier;
	size_t used, size;
	char bytes[];
};

uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t length)
{
	hash ^= FNV_OFFSET;
	for (size_t i = 0; i < length; i++)
		hash = (hash ^ ((const uint8_t *)bytes)[i]) * FNV_PRIME;
	return hash ^ hash >> 32;
}

uint64_t hash_text(uint64_t hash, const char *text)
{
	return hash_bytes(hash, text, strlen(text));
}

const char *pool_key(const struct pool *pool, uint32_t number)
{
	return pool->keys[number];
}

size_t pool_key_length(const struct pool *pool, uint32_t number)
{
	uint32_t length;

	memcpy(&length, pool->keys[number] - sizeof(length), sizeof(length));
	return length;
}

void *pool_value(const struct pool *pool, uint32_t number)
{
	return pool->values + number * pool->value_size;
}

/* A slot holds a key's number plus one, or 0. At least half of them are free. */
static uint32_t *slot_of(const struct pool *pool, const void *key, size_t length)
{
	uint32_t mask = 2 * pool->room - 1, at = hash_bytes(0, key, length) & mask;

	while (pool->slots[at] && (pool_key_length(pool, pool->slots[at] - 1) != length ||
				   memcmp(pool->keys[pool->slots[at] - 1], key, length) != 0))
		at = (at + 1) & mask;
	return &pool->slots[at];
}

uint32_t pool_find(const struct pool *pool, const void *key, size_t length)
{
	return pool->count ? *slot_of(pool, key, length) - 1 : NONE;
}

uint32_t pool_find_text(const struct pool *pool, const char *key)
{
	return key ? pool_find(pool, key, strlen(key)) : NONE;
}

static void grow(struct pool *pool)
{
	pool->room = pool->room ? 2 * pool->room : FIRST_ROOM;
	pool->keys = must_have(reallocarray(pool->keys, pool->room, sizeof(*pool->keys)));
	pool->values = must_have(reallocarray(pool->values, pool->room, pool->value_size ?: 1));
	free(pool->slots);
	pool->slots = must_have(calloc(2UL * pool->room, sizeof(*pool->slots)));
	for (uint32_t i = 0; i < pool->count; i++)
		*slot_of(pool, pool->keys[i], pool_key_length(pool, i)) = i + 1;
}

static char *store(struct pool *pool, const void *key, uint32_t length)
{
	size_t needed = sizeof(length) + length + 1;
	struct chunk *chunk = pool->chunk;
	char *copy;

	if (!chunk || chunk->size - chunk->used < needed) {
		size_t size = needed + (pool->bytes < LARGEST_CHUNK ? pool->bytes + FIRST_CHUNK :
								      LARGEST_CHUNK);

		chunk = must_have(malloc(sizeof(*chunk) + size));
		*chunk = (struct chunk){ .earlier = pool->chunk, .size = size };
		pool->chunk = chunk;
	}
	copy = mempcpy(chunk->bytes + chunk->used, &length, sizeof(length));
	*(char *)mempcpy(copy, key, length) = '\0';
	chunk->used += needed;
	pool->bytes += needed + pool->value_size + sizeof(*pool->keys) + 2 * sizeof(*pool->slots);
	return copy;
}

uint32_t pool_add(struct pool *pool, const void *key, size_t length)
{
	uint32_t *slot;

	if (pool->count == pool->room)
		grow(pool);
	slot = slot_of(pool, key, length);
	if (!*slot) {
		pool->keys[pool->count] = store(pool, key, length);
		memset(pool_value(pool, pool->count), 0, pool->value_size);
		*slot = ++pool->count;
	}
	return *slot - 1;
}

uint32_t pool_add_text(struct pool *pool, const char *key)
{
	return pool_add(pool, key, strlen(key));
}

const char *pool_keep(struct pool *pool, const char *text)
{
	return pool_key(pool, pool_add_text(pool, text));
}

void pool_clear(struct pool *pool)
{
	while (pool->chunk) {
		struct chunk *chunk = pool->chunk;

		pool->chunk = chunk->earlier;
		free(chunk);
	}
	free(pool->keys);
	free(pool->values);
	free(pool->slots);
	*pool = (struct pool){ .value_size = pool->value_size };
}

/* Its room is the next power of two. */
void *grow_array(void *array, size_t count, size_t size)
{
	return count & (count - 1) ? array : must_have(reallocarray(array, 2 * count ?: 1, size));
}
