/* SPDX-License-Identifier: GPL-2.0-only */
#ifndef URBUS_PARKING_STAYS_H
#define URBUS_PARKING_STAYS_H

/* Of @zone and the zones in it, or with NULL of the site. Returns the exit status. */
int list_stays(const char *zone);

#endif /* URBUS_PARKING_STAYS_H */
