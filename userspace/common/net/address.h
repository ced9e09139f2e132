/* SPDX-License-Identifier: GPL-2.0-only */
/* TCP addresses and allowlists. Names are not looked up, since that could hold up a loop. */
#ifndef COMMON_ADDRESS_H
#define COMMON_ADDRESS_H

#include <netinet/in.h>
#include <stdbool.h>
#include <stddef.h>

#define ADDRESS_TEXT_SIZE	(INET6_ADDRSTRLEN + sizeof("[]:65535"))
#define ADDRESS_HELP		"an IP address and port, such as 127.0.0.1:7001 or [::1]:7001"
#define ALLOWLIST_HELP		"up to 4096 IP addresses or networks, such as 10.1.0.0/16, or 'any'"

/* All zeros if there is none. */
struct address {
	union {
		struct sockaddr any;
		struct sockaddr_in v4;
		struct sockaddr_in6 v6;
	};
};

/* HOST:PORT. A host of "localhost", or none at all, is 127.0.0.1. */
bool parse_address(const char *text, struct address *address);
/* Returns @text. */
const char *format_address(const struct address *address, char text[ADDRESS_TEXT_SIZE]);
bool address_equal(const struct address *address, const struct address *other);
bool address_is_loopback(const struct address *address);

static inline bool address_is_set(const struct address *address)
{
	return address->any.sa_family;
}

/* An empty list allows everyone. */
struct allowlist {
	size_t count;
	struct network {
		struct in6_addr base;
		int bits;
	} *networks;
};

/* Adds networks separated by commas or blanks. */
bool allowlist_add(struct allowlist *list, const char *text);
bool allowlist_allows(const struct allowlist *list, const struct address *address);
void allowlist_free(struct allowlist *list);

#endif /* COMMON_ADDRESS_H */
