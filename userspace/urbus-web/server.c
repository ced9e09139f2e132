// SPDX-License-Identifier: GPL-2.0-only
/* HTTP: who is answered, and with which headers. Each connection has a thread. */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "web.h"

#define MAX_CONNECTIONS		256U
/* On loopback all peers have one address, so there this does not apply. */
#define MAX_PEER_CONNECTIONS	64U
#define IDLE_SECONDS		10U
#define MAX_REQUEST_BYTES	((size_t)32 << 10)
#define STACK_BYTES		((size_t)512 << 10)
#define MAX_HOST		256

static const char *const common_headers[][2] = {
	{ "Content-Security-Policy",
	  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
	  "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
	  "require-trusted-types-for 'script'" },
	{ "X-Content-Type-Options", "nosniff" },
	{ "Cross-Origin-Resource-Policy", "same-origin" },
	{ "Referrer-Policy", "no-referrer" },
	{ "Cache-Control", "no-store" },
	{ "Allow", "GET, HEAD" },
};

void add_headers(struct MHD_Response *response, const char *type)
{
	MHD_add_response_header(response, "Content-Type", type);
	for (size_t i = 0; i < COUNT_OF(common_headers); i++)
		MHD_add_response_header(response, common_headers[i][0], common_headers[i][1]);
}

struct MHD_Response *new_response(const char *type, const void *body, size_t size,
				  enum MHD_ResponseMemoryMode mode)
{
	struct MHD_Response *response =
		must_have(MHD_create_response_from_buffer(size, (void *)body, mode));

	add_headers(response, type);
	return response;
}

static enum MHD_Result send_constant(struct MHD_Connection *connection, unsigned int code,
				     const char *type, const char *body, size_t size)
{
	struct MHD_Response *response = new_response(type, body, size, MHD_RESPMEM_PERSISTENT);
	enum MHD_Result result = MHD_queue_response(connection, code, response);

	MHD_destroy_response(response);
	return result;
}

enum MHD_Result refuse(struct MHD_Connection *connection, unsigned int code, const char *why)
{
	return send_constant(connection, code, TEXT_TYPE, why, strlen(why));
}

/*
 * Another site can point its own name at 127.0.0.1, and have a browser read this one. The name
 * gives that away. Any address and port will do, since a tunnel changes them.
 */
static bool is_our_host(const char *header)
{
	char text[MAX_HOST + sizeof(":1")];
	struct address address;
	size_t length;

	if (!header || (!settings.host && !address_is_loopback(&settings.listen)))
		return true;

	length = *header == '[' ? strcspn(header, "]") + 1 : strcspn(header, ":");
	if (!length || length > MAX_HOST)
		return false;
	if (settings.host && strlen(settings.host) == length &&
	    !strncasecmp(header, settings.host, length))
		return true;
	snprintf(text, sizeof(text), "%.*s:1", (int)length, header);
	return parse_address(text, &address);
}

static enum MHD_Result on_request(void *unused, struct MHD_Connection *connection, const char *path,
				  const char *method, const char *version, const char *body,
				  size_t *body_size, void **begun)
{
	const struct asset *asset = find_asset(path);
	struct view *view = find_view(path);

	(void)unused;
	(void)version;
	(void)body;
	if (!is_our_host(MHD_lookup_connection_value(connection, MHD_HEADER_KIND, "Host")))
		return refuse(connection, MHD_HTTP_FORBIDDEN,
			      "Unknown host name; use localhost, or give urbus-web --host NAME.\n");
	if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
		return refuse(connection, MHD_HTTP_METHOD_NOT_ALLOWED,
			      "This server is read-only; use GET or HEAD.\n");

	/* An answer to the first call, before any body, would end the connection. */
	if (!*begun) {
		*begun = connection;
		return MHD_YES;
	}
	if (*body_size)
		return MHD_NO;

	if (view)
		return serve_view(connection, view);
	if (!strcmp(path, "/api/plan.png"))
		return serve_plan_image(connection);
	if (asset)
		return send_constant(connection, MHD_HTTP_OK, asset->type, asset->start,
				     asset->end - asset->start);
	return refuse(connection, MHD_HTTP_NOT_FOUND, "No such page; urbus-web(8) lists them.\n");
}

static enum MHD_Result on_peer(void *unused, const struct sockaddr *peer, socklen_t size)
{
	struct address address = {};

	(void)unused;
	memcpy(&address, peer, size < sizeof(address) ? size : sizeof(address));
	return allowlist_allows(&settings.allow, &address) ? MHD_YES : MHD_NO;
}

/* The library can do this too, but does not tell why it failed. */
static int open_port(const struct address *address)
{
	int fd = socket(address->any.sa_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	char text[ADDRESS_TEXT_SIZE];
	int yes = 1;

	format_address(address, text);
	if (fd >= 0 && !setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes)) &&
	    !bind(fd, &address->any, sizeof(*address)) && !listen(fd, MAX_CONNECTIONS))
		return fd;

	report("cannot listen at %s: %s; choose another address with --listen", text,
	       strerror(errno));
	if (fd >= 0)
		close(fd);
	return -1;
}

struct MHD_Daemon *start_server(void)
{
	unsigned int per_peer = address_is_loopback(&settings.listen) ? 0 : MAX_PEER_CONNECTIONS;
	int fd = open_port(&settings.listen);
	struct MHD_Daemon *server;

	if (fd < 0)
		return NULL;
	server = MHD_start_daemon(MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_THREAD_PER_CONNECTION |
				  MHD_USE_ITC, 0, on_peer, NULL, on_request, NULL,
				  MHD_OPTION_LISTEN_SOCKET, fd,
				  MHD_OPTION_CONNECTION_LIMIT, MAX_CONNECTIONS,
				  MHD_OPTION_PER_IP_CONNECTION_LIMIT, per_peer,
				  MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS,
				  MHD_OPTION_CONNECTION_MEMORY_LIMIT, MAX_REQUEST_BYTES,
				  MHD_OPTION_THREAD_STACK_SIZE, STACK_BYTES, MHD_OPTION_END);
	if (!server)
		report("cannot start the HTTP server; is there a limit on threads or files?");
	return server;
}
