/* SPDX-License-Identifier: GPL-2.0-only */
/* The few kernel names that this directory uses, so that it also builds in userspace. */
#ifndef URBUS_PORTABLE_H
#define URBUS_PORTABLE_H

#ifdef __KERNEL__

#include <linux/bits.h>
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/limits.h>
#include <linux/minmax.h>
#include <linux/string.h>
#include <linux/types.h>

#else

#include <errno.h>
#include <linux/types.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define u8	__u8
#define u16	__u16
#define u32	__u32
#define s64	__s64
#define S64_MAX	INT64_MAX

#ifndef BIT
#define BIT(n)	(1UL << (n))
#endif

#ifndef min
#define min(a, b) ({ __auto_type min_a = (a); __auto_type min_b = (b); \
		     min_a < min_b ? min_a : min_b; })
#define max(a, b) ({ __auto_type max_a = (a); __auto_type max_b = (b); \
		     max_a > max_b ? max_a : max_b; })
#endif

#endif

#endif /* URBUS_PORTABLE_H */
