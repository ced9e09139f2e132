// SPDX-License-Identifier: LGPL-2.1-or-later
/* The list of buses. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "genl.h"

/* A dump is spoilt when a bus comes or goes during it. */
#define DUMP_ATTEMPTS	5

struct urbus_list {
	struct urbus_summary *buses;
	size_t count;
	int error;	/* of the dump's callback */
};

static int append(struct urbus_list *list, struct nlmsghdr *message)
{
	struct nlattr *attributes[__URBUS_ATTR_COUNT];
	struct urbus_summary *buses;
	int error;

	error = family_parse(message, attributes);
	if (error)
		return error;

	buses = reallocarray(list->buses, list->count + 1, sizeof(*buses));
	if (!buses)
		return -ENOMEM;

	list->buses = buses;
	return summary_decode(attributes, &buses[list->count++]);
}

static int on_bus(struct nl_msg *message, void *context)
{
	struct urbus_list *list = context;

	list->error = append(list, nlmsg_hdr(message));
	return list->error ? NL_STOP : NL_OK;
}

static int dump(struct nl_sock *socket, int family, struct urbus_list *list)
{
	int result;

	list->count = 0;
	nl_socket_modify_cb(socket, NL_CB_VALID, NL_CB_CUSTOM, on_bus, list);
	result = genl_send_simple(socket, family, URBUS_CMD_GET_BUS, URBUS_GENL_VERSION,
				  NLM_F_DUMP);
	if (result >= 0)
		result = nl_recvmsgs_default(socket);
	return result < 0 ? family_error(result) : list->error;
}

static int fill(struct urbus_list *list)
{
	int result = -EAGAIN;

	for (int attempt = 0; result == -EAGAIN && attempt < DUMP_ATTEMPTS; attempt++) {
		struct nl_sock *socket;

		result = family_connect(&socket);
		if (result >= 0)
			result = dump(socket, result, list);
		nl_socket_free(socket);
	}
	return result;
}

static int compare_names(const void *left, const void *right)
{
	return strverscmp(urbus_summary_name(left), urbus_summary_name(right));
}

int urbus_list_read(struct urbus_list **list)
{
	struct urbus_list *filled = calloc(1, sizeof(*filled));
	int error = filled ? fill(filled) : -ENOMEM;

	*list = NULL;
	if (error) {
		urbus_list_free(filled);
		return error;
	}

	if (filled->count)
		qsort(filled->buses, filled->count, sizeof(*filled->buses), compare_names);
	*list = filled;
	return 0;
}

void urbus_list_free(struct urbus_list *list)
{
	if (list)
		free(list->buses);
	free(list);
}

size_t urbus_list_count(const struct urbus_list *list)
{
	return list->count;
}

const struct urbus_summary *urbus_list_get(const struct urbus_list *list, size_t index)
{
	return index < list->count ? &list->buses[index] : NULL;
}

const struct urbus_summary *urbus_list_find(const struct urbus_list *list, const char *name)
{
	for (size_t i = 0; i < list->count; i++)
		if (!strcmp(list->buses[i].name, name))
			return &list->buses[i];
	return NULL;
}
