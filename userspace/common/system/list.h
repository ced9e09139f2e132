/* SPDX-License-Identifier: GPL-2.0-only */
/* The lists of queue(3), and what glibc's version of it lacks. */
#ifndef COMMON_LIST_H
#define COMMON_LIST_H

#include <stddef.h>
#include <sys/queue.h>

/* As LIST_FOREACH() and TAILQ_FOREACH(), but the body may remove @each. */
#define LIST_FOREACH_SAFE(each, head, field, next) \
	for ((each) = LIST_FIRST(head); (each) && ((next) = LIST_NEXT(each, field), 1); \
	     (each) = (next))
#define TAILQ_FOREACH_SAFE(each, head, field, next) \
	for ((each) = TAILQ_FIRST(head); (each) && ((next) = TAILQ_NEXT(each, field), 1); \
	     (each) = (next))

#define container_of(pointer, type, member) \
	((type *)((char *)(pointer) - offsetof(type, member)))

#endif /* COMMON_LIST_H */
