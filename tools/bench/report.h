/* SPDX-License-Identifier: GPL-2.0-only */
/* The table of targets with which every benchmark ends. */
#ifndef BENCH_REPORT_H
#define BENCH_REPORT_H

void target_at_least(const char *name, double measured, double least, const char *unit);
void target_at_most(const char *name, double measured, double most, const char *unit);
/* Print the table. Returns the exit status: 1 if a target was missed. */
int report_targets(void);

#endif /* BENCH_REPORT_H */
