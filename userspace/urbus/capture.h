/* SPDX-License-Identifier: GPL-2.0-only */
/* A monitor's records as a pcap file. Each call returns false after reporting a failure. */
#ifndef COMMAND_CAPTURE_H
#define COMMAND_CAPTURE_H

#include <stdbool.h>
#include <stdint.h>

#include <urbus/urbus.h>

/* The path that stands for standard output. */
#define CAPTURE_TO_STDOUT	"-"

struct capture {
	const char *name;
	enum urbus_protocol protocol;
	int fd;
};

bool capture_open(struct capture *capture, const char *path, enum urbus_protocol protocol);
/* Nothing is buffered, so the file is whole whenever the program is stopped. */
bool capture_add(const struct capture *capture, const struct urbus_record *record, int64_t wall_ns);
bool capture_close(const struct capture *capture);

#endif /* COMMAND_CAPTURE_H */
