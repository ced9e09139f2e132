// SPDX-License-Identifier: GPL-2.0-only
#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

#include "cli/output.h"
#include "net/address.h"
#include "text/values.h"

#define MAX_NETWORKS	4096
#define SEPARATORS	", \t"

static bool parse_host(const char *text, size_t length, struct address *address)
{
	char host[INET6_ADDRSTRLEN];

	*address = (struct address){};
	if (length >= sizeof(host))
		return false;
	snprintf(host, sizeof(host), "%.*s", (int)length, text);

	if (inet_pton(AF_INET, strcasecmp(host, "localhost") != 0 ? host : "127.0.0.1",
		      &address->v4.sin_addr) == 1)
		address->any.sa_family = AF_INET;
	else if (inet_pton(AF_INET6, host, &address->v6.sin6_addr) == 1)
		address->any.sa_family = AF_INET6;
	return address_is_set(address);
}

bool parse_address(const char *text, struct address *address)
{
	const char *colon = strrchr(text, ':');
	size_t length = colon ? colon - text : 0;
	int64_t port;
	bool good;

	if (!length)
		good = parse_host("localhost", strlen("localhost"), address);
	else if (length > 2 && *text == '[' && colon[-1] == ']')
		good = parse_host(text + 1, length - 2, address);
	else
		good = !memchr(text, ':', length) && parse_host(text, length, address);

	if (!good || !parse_within(colon ? colon + 1 : text, 1, UINT16_MAX, &port))
		return false;
	/* The port is in the same place in both families. */
	address->v4.sin_port = htons(port);
	return true;
}

/* IPv4 as mapped into IPv6, which is also how a dual-stack listener sees it. */
static struct in6_addr host_of(const struct address *address)
{
	struct in6_addr host = {};

	if (address->any.sa_family == AF_INET6)
		return address->v6.sin6_addr;
	host.s6_addr16[5] = 0xffff;
	host.s6_addr32[3] = address->v4.sin_addr.s_addr;
	return host;
}

const char *format_address(const struct address *address, char text[ADDRESS_TEXT_SIZE])
{
	struct in6_addr host = host_of(address);
	bool v4 = IN6_IS_ADDR_V4MAPPED(&host);
	char name[INET6_ADDRSTRLEN];

	inet_ntop(v4 ? AF_INET : AF_INET6, &host.s6_addr32[v4 ? 3 : 0], name, sizeof(name));
	snprintf(text, ADDRESS_TEXT_SIZE, v4 ? "%s:%u" : "[%s]:%u", name,
		 ntohs(address->v4.sin_port));
	return text;
}

bool address_equal(const struct address *address, const struct address *other)
{
	struct in6_addr host = host_of(address), other_host = host_of(other);

	return IN6_ARE_ADDR_EQUAL(&host, &other_host) && address->v4.sin_port == other->v4.sin_port;
}

bool address_is_loopback(const struct address *address)
{
	struct in6_addr host = host_of(address);

	return IN6_IS_ADDR_LOOPBACK(&host) ||
	       (IN6_IS_ADDR_V4MAPPED(&host) && host.s6_addr[12] == IN_LOOPBACKNET);
}

static bool parse_network(char *text, struct network *network)
{
	size_t length = strcspn(text, "/");
	struct address address;
	int64_t bits, most;

	*network = (struct network){};
	if (!strcasecmp(text, "any"))
		return true;
	if (!parse_host(text, length, &address))
		return false;

	most = address.any.sa_family == AF_INET ? 32 : 128;
	bits = most;
	if (text[length] && !parse_within(text + length + 1, 0, most, &bits))
		return false;
	network->base = host_of(&address);
	network->bits = (int)(128 - most + bits);
	return true;
}

bool allowlist_add(struct allowlist *list, const char *text)
{
	char *copy = must_have(strdup(text)), *rest = copy, *word;
	bool good = text[strspn(text, SEPARATORS)];

	while (good && (word = strtok_r(rest, SEPARATORS, &rest))) {
		struct network network;

		good = list->count < MAX_NETWORKS && parse_network(word, &network);
		if (!good)
			break;
		list->networks = must_have(reallocarray(list->networks, list->count + 1,
							sizeof(network)));
		list->networks[list->count++] = network;
	}
	free(copy);
	return good;
}

bool allowlist_allows(const struct allowlist *list, const struct address *address)
{
	struct in6_addr host = host_of(address);

	for (size_t i = 0; i < list->count; i++) {
		const struct network *network = &list->networks[i];
		size_t whole = network->bits / 8;
		int rest = network->bits % 8;

		if (!memcmp(&host, &network->base, whole) &&
		    (!rest ||
		     !((host.s6_addr[whole] ^ network->base.s6_addr[whole]) >> (8 - rest))))
			return true;
	}
	return !list->count;
}

void allowlist_free(struct allowlist *list)
{
	free(list->networks);
	*list = (struct allowlist){};
}
