// SPDX-License-Identifier: GPL-2.0-only
#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "launch.h"

#define MAX_WORDS	16

static void become_gateway(int log, const char *node, const char *options)
{
	char *rest = strdup(text("urbus-mbtcp %s %s", options, node));
	char *words[MAX_WORDS + 1] = {};

	for (int i = 0; i < MAX_WORDS; i++)
		words[i] = strtok_r(rest, " ", &rest);
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	dup2(log, STDERR_FILENO);
	execvp("urbus-mbtcp", words);
	_exit(127);
}

bool gateway_logged(const struct gateway *gateway, const char *words)
{
	char log[32768];
	ssize_t length = pread(gateway->log, log, sizeof(log), 0);

	return length > 0 && memmem(log, length, words, strlen(words));
}

void gateway_start(struct gateway *gateway, const char *node, const char *options)
{
	gateway->log = memfd_create("log", MFD_CLOEXEC);
	gateway->pid = fork();
	if (gateway->log < 0 || gateway->pid < 0)
		err(1, "starting the gateway");
	if (!gateway->pid)
		become_gateway(gateway->log, node, options);

	while (!gateway_logged(gateway, "ready")) {
		if (waitpid(gateway->pid, NULL, WNOHANG))
			errx(1, "the gateway did not start");
		sleep_us(10000);
	}
}

int gateway_stop(struct gateway *gateway)
{
	close(gateway->log);
	kill(gateway->pid, SIGTERM);
	return reap(gateway->pid);
}

int connect_from(const char *source)
{
	struct sockaddr_in from = { .sin_family = AF_INET, .sin_addr.s_addr = inet_addr(source) };
	struct sockaddr_in to = {
		.sin_family = AF_INET,
		.sin_port = htons(GATEWAY_PORT),
		.sin_addr.s_addr = inet_addr(GATEWAY_HOST),
	};
	int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), on = 1;

	if (fd < 0 || setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on)) ||
	    bind(fd, (struct sockaddr *)&from, sizeof(from)) ||
	    connect(fd, (struct sockaddr *)&to, sizeof(to)))
		err(1, "connecting to the gateway");
	return fd;
}

modbus_t *connect_libmodbus(void)
{
	modbus_t *client = modbus_new_tcp(GATEWAY_HOST, GATEWAY_PORT);

	if (!client || modbus_set_response_timeout(client, PATIENCE_MS / 1000, 0) ||
	    modbus_connect(client))
		errx(1, "connecting to the gateway: %s", modbus_strerror(errno));
	return client;
}
