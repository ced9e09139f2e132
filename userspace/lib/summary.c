// SPDX-License-Identifier: LGPL-2.1-or-later
/* A bus as netlink describes it. */
#include <errno.h>

#include "genl.h"

int summary_decode(struct nlattr **attributes, struct urbus_summary *summary)
{
	if (!attributes[URBUS_ATTR_BUS_NAME] || !attributes[URBUS_ATTR_PROTOCOL])
		return -EBADMSG;

	*summary = (struct urbus_summary){
		.protocol = nla_get_u32(attributes[URBUS_ATTR_PROTOCOL]),
	};
	nla_strlcpy(summary->name, attributes[URBUS_ATTR_BUS_NAME], sizeof(summary->name));
	if (attributes[URBUS_ATTR_TTY])
		nla_strlcpy(summary->tty, attributes[URBUS_ATTR_TTY], sizeof(summary->tty));
	if (attributes[URBUS_ATTR_BAUD])
		summary->baud = nla_get_u32(attributes[URBUS_ATTR_BAUD]);
	return 0;
}

const char *urbus_summary_name(const struct urbus_summary *summary)
{
	return summary->name;
}

enum urbus_protocol urbus_summary_protocol(const struct urbus_summary *summary)
{
	return summary->protocol;
}

const char *urbus_summary_tty(const struct urbus_summary *summary)
{
	return summary->tty[0] ? summary->tty : NULL;
}

unsigned int urbus_summary_baud(const struct urbus_summary *summary)
{
	return summary->baud;
}
