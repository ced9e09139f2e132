// SPDX-License-Identifier: GPL-2.0-only
/*
 * The connection to the broker. Each attempt has a new client, so the library never resends
 * anything: what was not acknowledged is made again from its source.
 *
 *   From        Event                           To
 *   WAITING     the pause has passed            CONNECTING
 *   CONNECTING  the broker accepts the client   UP
 *   any other   a failure, or no answer in time WAITING
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include <mosquitto.h>
#include <mqtt_protocol.h>

#include "bridge.h"
#include "system/backoff.h"
#include "system/log.h"

#define WINDOW			64
#define QOS			1
#define KEEPALIVE_S		30
#define CONNECT_MS		(15 * MS_PER_SECOND)
#define ACKNOWLEDGE_MS		MS_PER_MINUTE
#define FINISH_MS		(2 * MS_PER_SECOND)
#define FIRST_RETRY_MS		100
#define LAST_RETRY_MS		(10 * MS_PER_SECOND)
#define FIRST_FAILURE_CODE	0x80

struct flight {
	int id;
	bool acknowledged;
	char *topic;
	receipt_handler handler;
	json_t *receipt;
};

static struct mosquitto *client;
static enum { BROKER_WAITING, BROKER_CONNECTING, BROKER_UP } state;
static struct flight window[WINDOW];
static unsigned int oldest, in_flight;
static int64_t attempt_ms, progress_ms;
static unsigned int retries;
/* Callbacks cannot end the connection, so they leave the reason here. */
static char failure[MESSAGE_SIZE / 2], reported[MESSAGE_SIZE / 2];

static void fail(const char *what, const char *why)
{
	if (!*failure)
		snprintf(failure, sizeof(failure), "%.250s: %.250s", what, why);
}

static bool check(const char *what, int result)
{
	if (result)
		fail(what, result == MOSQ_ERR_ERRNO ? strerror(errno) : mosquitto_strerror(result));
	return !result;
}

bool broker_is_up(void)
{
	return state == BROKER_UP && !*failure;
}

unsigned int broker_room(void)
{
	return broker_is_up() ? WINDOW - in_flight : 0;
}

static void retire_oldest(void)
{
	free(window[oldest].topic);
	json_decref(window[oldest].receipt);
	oldest = (oldest + 1) % WINDOW;
	in_flight--;
}

static void hand_out_receipts(void)
{
	while (in_flight && window[oldest].acknowledged) {
		if (window[oldest].handler)
			window[oldest].handler(window[oldest].receipt);
		retire_oldest();
		progress_ms = monotonic_ms();
	}
}

void broker_publish(char *topic, json_t *payload, bool retain, receipt_handler handler,
		    json_t *receipt)
{
	struct flight *flight = &window[(oldest + in_flight) % WINDOW];
	char *text = payload ? must_have(json_dumps(payload, json_flags_for(payload))) : NULL;
	int result;

	if (!in_flight++)
		progress_ms = monotonic_ms();
	*flight = (struct flight){ .topic = topic, .handler = handler, .receipt = receipt };
	result = mosquitto_publish(client, &flight->id, topic, text ? (int)strlen(text) : 0, text,
				   QOS, retain);

	/* Trying again would hold up all the rest for ever. */
	flight->acknowledged = result == MOSQ_ERR_OVERSIZE_PACKET;
	if (flight->acknowledged)
		log_limited(LEVEL_ERROR, "%s was dropped; raise the broker's packet size limit",
			    topic);
	else
		check("cannot publish", result);
	free(text);
	json_decref(payload);
}

static void on_publish(struct mosquitto *unused, void *data, int id, int reason,
		       const mosquitto_property *properties)
{
	(void)unused;
	(void)data;
	(void)properties;
	for (unsigned int i = 0; i < in_flight; i++) {
		struct flight *flight = &window[(oldest + i) % WINDOW];

		if (flight->id == id && reason >= FIRST_FAILURE_CODE)
			fail(flight->topic, mosquitto_reason_string(reason));
		else if (flight->id == id)
			flight->acknowledged = true;
	}
}

static void subscribe_to_commands(void)
{
	char *topic = make_topic("command", "+", NULL, NULL);
	int options = settings.old_protocol ? 0 : MQTT_SUB_OPT_RETAIN_AS_PUBLISHED;

	check("cannot subscribe", mosquitto_subscribe_v5(client, NULL, topic, QOS, options, NULL));
	free(topic);
}

static void on_connect(struct mosquitto *unused, void *data, int reason)
{
	(void)unused;
	(void)data;
	if (reason) {
		fail("refused; check the credentials and the protocol's version",
		     reason < FIRST_FAILURE_CODE ? mosquitto_connack_string(reason) :
						   mosquitto_reason_string(reason));
		return;
	}

	log_limited(LEVEL_NOTICE, "connected to %s port %d", settings.host, (int)settings.port);
	*reported = '\0';
	state = BROKER_UP;
	if (settings.allowed_methods)
		subscribe_to_commands();
	state_republish();
	commands_requeue();
	daemon_refresh(NULL);
}

static void on_subscribe(struct mosquitto *unused, void *data, int id, int count,
			 const int *granted)
{
	(void)unused;
	(void)data;
	(void)id;
	if (count < 1 || *granted >= FIRST_FAILURE_CODE)
		log_limited(LEVEL_ERROR,
			    "no commands will come: let this user read %s/command/+ at the broker",
			    settings.root);
}

static void on_message(struct mosquitto *unused, void *data,
		       const struct mosquitto_message *message)
{
	char *start = make_topic("command", "", NULL, NULL);

	(void)unused;
	(void)data;
	if (settings.allowed_methods && !strncmp(message->topic, start, strlen(start)))
		commands_receive(message->topic + strlen(start), message->payload,
				 message->payloadlen, message->retain);
	free(start);
}

/* Only the library's log tells what is wrong with a certificate. */
static void on_log(struct mosquitto *unused, void *data, int level, const char *text)
{
	(void)unused;
	(void)data;
	if (level == MOSQ_LOG_ERR)
		fail(settings.ca_file ? "TLS" : "MQTT", text);
}

/* Without it, OpenSSL would ask the terminal. */
static int no_passphrase(char *buffer, int size, int writing, void *data)
{
	(void)buffer;
	(void)size;
	(void)writing;
	(void)data;
	return 0;
}

static bool set_will(void)
{
	static const char will[] = "{\"online\":false,\"stale\":true}";
	char *topic = make_topic("status", NULL, NULL, NULL);
	int result = mosquitto_will_set(client, topic, sizeof(will) - 1, will, QOS, true);

	free(topic);
	return check("cannot set the will", result);
}

static void start_connecting(void)
{
	char name[MESSAGE_SIZE];

	snprintf(name, sizeof(name), "urbus-mqtt:%s", settings.root);
	/* Some brokers refuse a slash in a client's name. */
	for (char *slash = strchr(name, '/'); slash; slash = strchr(slash, '/'))
		*slash = ':';
	client = must_have(mosquitto_new(name, true, NULL));
	state = BROKER_CONNECTING;
	attempt_ms = monotonic_ms();

	mosquitto_int_option(client, MOSQ_OPT_PROTOCOL_VERSION,
			     settings.old_protocol ? MQTT_PROTOCOL_V311 : MQTT_PROTOCOL_V5);
	mosquitto_int_option(client, MOSQ_OPT_SEND_MAXIMUM, WINDOW);
	mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);
	mosquitto_connect_callback_set(client, on_connect);
	mosquitto_publish_v5_callback_set(client, on_publish);
	mosquitto_subscribe_callback_set(client, on_subscribe);
	mosquitto_message_callback_set(client, on_message);
	mosquitto_log_callback_set(client, on_log);

	if (settings.credentials)
		check(settings.credentials,
		      mosquitto_username_pw_set(client, credentials.user, credentials.password));
	if (settings.ca_file)
		check("cannot read the TLS files",
		      mosquitto_tls_set(client, settings.ca_file, NULL, settings.cert_file,
					settings.key_file, no_passphrase));
	if (set_will() && !*failure)
		check("cannot connect", mosquitto_connect_async(client, settings.host,
								(int)settings.port, KEEPALIVE_S));
}

/* With no DISCONNECT, so that the broker publishes the will. */
static void close_connection(void)
{
	mosquitto_destroy(client);
	client = NULL;
	state = BROKER_WAITING;
	while (in_flight)
		retire_oldest();
}

static void retry_later(void)
{
	if (strcmp(failure, reported) != 0)
		log_limited(LEVEL_WARNING, "broker %s port %d: %s; trying again", settings.host,
			    (int)settings.port, failure);
	memcpy(reported, failure, sizeof(reported));
	*failure = '\0';

	if (state == BROKER_UP && monotonic_ms() - attempt_ms > LAST_RETRY_MS)
		retries = 0;
	close_connection();
	events_rewind();
	attempt_ms = monotonic_ms() + backoff(retries++, FIRST_RETRY_MS, LAST_RETRY_MS);
}

/* With TLS, the library overlooks a refused connection, and would spin on it. */
static bool has_hung_up(void)
{
	struct pollfd socket = { .fd = mosquitto_socket(client), .events = POLLIN };
	char byte;

	return poll(&socket, 1, 0) > 0 && (socket.revents & POLLHUP) &&
	       recv(socket.fd, &byte, 1, MSG_PEEK | MSG_DONTWAIT) <= 0;
}

void broker_init(void)
{
	mosquitto_lib_init();
}

void broker_step(void)
{
	if (state == BROKER_WAITING && is_due(attempt_ms))
		start_connecting();
	if (state == BROKER_WAITING)
		return;

	if (!*failure)
		check(state == BROKER_UP ? "connection lost" : "cannot connect",
		      mosquitto_loop(client, 0, 1));
	hand_out_receipts();
	if (state == BROKER_CONNECTING && has_hung_up())
		fail("cannot connect", "the port is closed, or cannot be reached");
	if (state == BROKER_CONNECTING && is_due(attempt_ms + CONNECT_MS))
		fail("cannot connect", "no answer; does the port want TLS?");
	if (in_flight && is_due(progress_ms + ACKNOWLEDGE_MS))
		fail(window[oldest].topic, "not acknowledged");
	if (*failure) {
		retry_later();
		is_due(attempt_ms);
	}
}

struct pollfd broker_pollfd(void)
{
	if (state == BROKER_WAITING)
		return (struct pollfd){ .fd = -1 };
	return (struct pollfd){
		.fd = mosquitto_socket(client),
		.events = mosquitto_want_write(client) ? POLLIN | POLLOUT : POLLIN,
	};
}

void broker_finish(void)
{
	int64_t end_ms = monotonic_ms() + FINISH_MS;

	/* A command that came now could not be answered. */
	settings.allowed_methods = NULL;
	while (broker_is_up() && in_flight && !is_due(end_ms)) {
		check("connection lost", mosquitto_loop(client, FIRST_RETRY_MS, 1));
		hand_out_receipts();
	}
	close_connection();
	mosquitto_lib_cleanup();
}
