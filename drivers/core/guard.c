// SPDX-License-Identifier: GPL-2.0-only
/*
 * A reply does not say which request it answers. So after a request has gone
 * unanswered, its device is not asked again until a late reply has had its time.
 */
#include "bus.h"

static void urbus_guards_expire(struct urbus_guards *guards, s64 now)
{
	unsigned int i = 0;

	while (i < guards->count) {
		if (guards->entries[i].until_ns <= now)
			guards->entries[i] = guards->entries[--guards->count];
		else
			i++;
	}
}

void urbus_guard(struct urbus_guards *guards, u32 key, s64 until_ns, s64 now)
{
	unsigned int i, soonest = 0;

	urbus_guards_expire(guards, now);
	for (i = 0; i < guards->count; i++) {
		if (guards->entries[i].key == key) {
			guards->entries[i].until_ns = max(guards->entries[i].until_ns, until_ns);
			return;
		}
		if (guards->entries[i].until_ns < guards->entries[soonest].until_ns)
			soonest = i;
	}

	if (guards->count < URBUS_MAX_GUARDS) {
		i = guards->count++;
	} else {
		i = soonest;
		guards->all_until_ns = max(guards->all_until_ns, guards->entries[i].until_ns);
	}
	guards->entries[i].key = key;
	guards->entries[i].until_ns = until_ns;
}

/* When @key may be asked; no later than @now if it may be at once. */
s64 urbus_guarded_until(struct urbus_guards *guards, u32 key, s64 now)
{
	s64 until_ns = 0;
	unsigned int i;

	/* A broadcast has no reply to get wrong. */
	if (!(key & ~URBUS_DEVICE_WIDE))
		return 0;

	urbus_guards_expire(guards, now);
	for (i = 0; i < guards->count; i++)
		if (urbus_may_confuse(guards->entries[i].key, key))
			until_ns = max(until_ns, guards->entries[i].until_ns);

	/*
	 * 256 sensors can be confused with one narrow address. Hold them back too,
	 * or their timeouts, one after another, would keep it guarded for ever.
	 */
	if (until_ns && !(key & URBUS_DEVICE_WIDE))
		urbus_guard(guards, key, until_ns, now);
	return max(until_ns, guards->all_until_ns);
}
