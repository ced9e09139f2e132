// SPDX-License-Identifier: GPL-2.0-only
/* Floor plans. Only the daemon names an image's file, and only a PNG is served. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "web.h"

#define PNG_SIGNATURE	"\x89PNG\r\n\x1a\n"
#define MAX_IMAGE_BYTES	(16 << 20)

json_t *fetch_plans(struct rpc *rpc)
{
	return rpc_call(rpc, "parking.plans", NULL);
}

/* Returns the descriptor, or -1 with the reason in @why. */
static int open_image(const char *path, struct stat *file, const char **why)
{
	/* Without O_NONBLOCK, a pipe would hold up every viewer. */
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
	char start[sizeof(PNG_SIGNATURE) - 1];

	if (fd < 0) {
		*why = errno == ENOENT ? "is not there" : "cannot be read by urbus-web";
		return -1;
	}
	if (fstat(fd, file) || !S_ISREG(file->st_mode) ||
	    pread(fd, start, sizeof(start), 0) != sizeof(start) ||
	    memcmp(start, PNG_SIGNATURE, sizeof(start)) != 0)
		*why = "is not a PNG file";
	else if (file->st_size > MAX_IMAGE_BYTES)
		*why = "is larger than 16 MiB";
	else
		return fd;
	close(fd);
	return -1;
}

static json_t *describe(const char *zone, json_t *plan)
{
	json_t *item = json_pack("{s:s, s:n, s:O}", "zone", zone, "image", "bays",
				 json_object_get(plan, "bays"));
	const char *path = json_get_string(plan, "image"), *why = NULL;
	struct stat file;
	int fd = path ? open_image(path, &file, &why) : -1;

	if (why)
		json_object_set_new(item, "problem", json_sprintf("its floor_plan %s", why));
	if (fd < 0)
		return item;
	json_object_set_new(item, "image", json_sprintf("%lld-%lld", (long long)file.st_mtime,
							(long long)file.st_size));
	close(fd);
	return item;
}

json_t *plans_of(json_t *fetched)
{
	json_t *plans = json_object_get(fetched, "plans"), *items = json_array();

	for (void *at = json_object_iter(plans); at; at = json_object_iter_next(plans, at))
		json_array_append_new(items, describe(json_object_iter_key(at),
						      json_object_iter_value(at)));
	return json_pack("{s:o}", "plans", items);
}

struct MHD_Response *plan_image(json_t *fetched, const char *zone)
{
	json_t *plan = json_object_get(json_object_get(fetched, "plans"), zone);
	const char *path = json_get_string(plan, "image"), *why;
	struct MHD_Response *response;
	struct stat file;
	int fd = path ? open_image(path, &file, &why) : -1;

	if (fd < 0)
		return NULL;
	/* The library wants a descriptor that blocks, and closes it. */
	fcntl(fd, F_SETFL, 0);
	response = must_have(MHD_create_response_from_fd(file.st_size, fd));
	add_headers(response, "image/png");
	return response;
}
