// SPDX-License-Identifier: LGPL-2.1-or-later
/* The generic netlink family. */
#include <errno.h>

#include "genl.h"

int family_error(int libnl_error)
{
	switch (-libnl_error) {
	case NLE_SUCCESS:
		return 0;
	case NLE_OBJ_NOTFOUND:
		return -ENOPKG;
	case NLE_NOMEM:
		return -ENOMEM;
	case NLE_PERM:
	case NLE_NOACCESS:
		return -EPERM;
	case NLE_AGAIN:
	case NLE_DUMP_INTR:
		return -EAGAIN;
	case NLE_AF_NOSUPPORT:
	case NLE_PROTO_MISMATCH:
		return -EAFNOSUPPORT;
	default:
		return -EIO;
	}
}

/* Returns the family's number. The caller frees @socket, after a failure too. */
int family_connect(struct nl_sock **socket)
{
	int result;

	*socket = nl_socket_alloc();
	if (!*socket)
		return -ENOMEM;

	/* libnl has no code of its own for running out of descriptors. */
	errno = 0;
	result = genl_connect(*socket);
	if (result)
		return errno == EMFILE || errno == ENFILE ? -errno : family_error(result);

	result = genl_ctrl_resolve(*socket, URBUS_GENL_NAME);
	return result < 0 ? family_error(result) : result;
}

int family_parse(struct nlmsghdr *message, struct nlattr *attributes[__URBUS_ATTR_COUNT])
{
	static const struct nla_policy policy[__URBUS_ATTR_COUNT] = {
		[URBUS_ATTR_BUS_NAME]	= { .type = NLA_STRING, .maxlen = URBUS_NAME_SIZE },
		[URBUS_ATTR_PROTOCOL]	= { .type = NLA_U32 },
		[URBUS_ATTR_TTY]	= { .type = NLA_STRING, .maxlen = URBUS_NAME_SIZE },
		[URBUS_ATTR_BAUD]	= { .type = NLA_U32 },
		[URBUS_ATTR_TIMESTAMP]	= { .type = NLA_U64 },
		[URBUS_ATTR_ADDRESS]	= { .type = NLA_U16 },
		[URBUS_ATTR_WIDE]	= { .type = NLA_FLAG },
		[URBUS_ATTR_FUNCTION]	= { .type = NLA_U8 },
		[URBUS_ATTR_STATUS]	= { .type = NLA_U8 },
		[URBUS_ATTR_REQUEST]	= { .maxlen = URBUS_MAX_DATA },
		[URBUS_ATTR_DATA]	= { .maxlen = URBUS_MAX_DATA },
		[URBUS_ATTR_SUPPRESSED]	= { .type = NLA_U32 },
		[URBUS_ATTR_LOST]	= { .type = NLA_U32 },
	};

	return genlmsg_parse(message, 0, attributes, URBUS_ATTR_MAX, policy) ? -EBADMSG : 0;
}
