/* SPDX-License-Identifier: GPL-2.0-only */
/* Getting a timetable or a feed from its address or its path. */
#ifndef GTFS_FETCH_H
#define GTFS_FETCH_H

#include <curl/curl.h>

#include "base/fault.h"
#include "config.h"

#define VALIDATOR_SIZE	256

/* Start with the first three set. One thread at a time may use it. */
struct fetcher {
	const struct config *config;
	const char *location;
	bool is_timetable;

	/* What the server asked for with its latest refusal, in seconds, or 0. */
	int64_t retry_after;
	/* It keeps its connection between downloads. */
	CURL *curl;
	/* These tell whether it has changed since the last fetch. */
	char etag[VALIDATOR_SIZE], modified[VALIDATOR_SIZE];
	uint64_t file_version;
};

enum fetch_result { FETCH_FAILED, FETCH_UNCHANGED, FETCH_NEW };

/* Writes it into the empty file @fd. */
enum fetch_result fetch(struct fetcher *fetcher, int fd, struct fault *fault);
/* For a single look: returns a file that has it, or -1. */
int fetch_once(const struct config *config, const char *location, bool is_timetable,
	       struct fault *fault);
/* Closes its connection. The next fetch gets it whether it has changed or not. */
void fetcher_reset(struct fetcher *fetcher);

#endif /* GTFS_FETCH_H */
