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
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>

#include <mosquitto.h>
#include <mqtt_protocol.h>

#include "bridge.h"
#include "system/backoff.h"
#include "system/log.h"

#define QOS			1
#define SEND_MAXIMUM		64
#define KEEPALIVE_S		30
#define ADDRESS_S		5
#define CONNECT_MS		(15 * MS_PER_SECOND)
#define FINISH_MS		(2 * MS_PER_SECOND)
#define FIRST_RETRY_MS		100
#define LAST_RETRY_MS		(10 * MS_PER_SECOND)
#define FIRST_FAILURE_CODE	0x80
#define NO_RETAIN		"the broker does not keep retained messages; use --no-retain"

static struct mosquitto *client;
static enum { BROKER_WAITING, BROKER_CONNECTING, BROKER_UP } state;
static int64_t attempt_ms;
static unsigned int retries;
/* Callbacks cannot end the connection, so they leave the reason here. */
static char failure[MESSAGE_SIZE / 2], reported[MESSAGE_SIZE / 2];
/* Whether the failure is a connection that the broker may have closed over one message. */
static bool may_be_refusal;

void broker_fail(const char *what, const char *why)
{
	if (!*failure)
		snprintf(failure, sizeof(failure), "%.250s: %.250s", what, why);
}

static bool check(const char *what, int result)
{
	if (result)
		broker_fail(what, result == MOSQ_ERR_ERRNO ? strerror(errno) :
							     mosquitto_strerror(result));
	return !result;
}

bool broker_is_up(void)
{
	return state == BROKER_UP && !*failure;
}

/* The library writes at once, so this may be where a closed connection shows. */
bool broker_send(const char *topic, const char *text, bool retain, int *id)
{
	int result = mosquitto_publish(client, id, topic, (int)strlen(text), text, QOS, retain);

	may_be_refusal |= !*failure && (result == MOSQ_ERR_ERRNO || result == MOSQ_ERR_CONN_LOST);
	return check(may_be_refusal ? "connection lost" : "cannot publish", result) ||
	       may_be_refusal;
}

static void on_publish(struct mosquitto *unused, void *data, int id, int reason,
		       const mosquitto_property *properties)
{
	(void)unused;
	(void)data;
	(void)properties;
	outbox_acknowledge(id, reason);
}

static void subscribe_to_commands(void)
{
	char *topic = make_topic("command", "+", NULL, NULL);
	int options = settings.old_protocol ? 0 : MQTT_SUB_OPT_RETAIN_AS_PUBLISHED;

	check("cannot subscribe", mosquitto_subscribe_v5(client, NULL, topic, QOS, options, NULL));
	free(topic);
}

static const char *cure_for(int reason)
{
	switch (reason) {
	case MQTT_RC_RETAIN_NOT_SUPPORTED:
		return NO_RETAIN;
	case CONNACK_REFUSED_IDENTIFIER_REJECTED:
	case MQTT_RC_CLIENTID_NOT_VALID:
		return "refused; give --client-id one that the broker accepts";
	case MQTT_RC_SESSION_TAKEN_OVER:
		return "another client has this id; give each its own --site or --client-id";
	case MQTT_RC_MESSAGE_RATE_TOO_HIGH:
		return "refused; lower --max-rate";
	default:
		return state == BROKER_UP ? "the broker disconnected" :
		       "refused; check the credentials and the protocol's version";
	}
}

/* A reason of MQTT 5 that may be about a message is left to be taken as a lost connection. */
static void on_disconnect(struct mosquitto *unused, void *data, int reason)
{
	(void)unused;
	(void)data;
	if (reason >= MQTT_RC_NOT_AUTHORIZED && reason != MQTT_RC_PACKET_TOO_LARGE &&
	    reason != MQTT_RC_TOPIC_NAME_INVALID && reason != MQTT_RC_PAYLOAD_FORMAT_INVALID)
		broker_fail(cure_for(reason), mosquitto_reason_string(reason));
}

static void on_connect(struct mosquitto *unused, void *data, int reason, int flags,
		       const mosquitto_property *properties)
{
	uint32_t max_packet_size = 0;
	uint8_t can_retain = true;

	(void)unused;
	(void)data;
	(void)flags;
	mosquitto_property_read_byte(properties, MQTT_PROP_RETAIN_AVAILABLE, &can_retain, false);
	mosquitto_property_read_int32(properties, MQTT_PROP_MAXIMUM_PACKET_SIZE, &max_packet_size,
				      false);
	if (!reason && !can_retain && !settings.no_retain)
		reason = MQTT_RC_RETAIN_NOT_SUPPORTED;
	if (reason) {
		broker_fail(cure_for(reason), reason < FIRST_FAILURE_CODE ?
			    mosquitto_connack_string(reason) : mosquitto_reason_string(reason));
		return;
	}

	outbox_open(max_packet_size);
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
		broker_fail(settings.ca_file ? "TLS" : "MQTT", text);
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
	int result = mosquitto_will_set(client, topic, sizeof(will) - 1, will, QOS,
					!settings.no_retain);

	free(topic);
	return check("cannot set the will", result);
}

static void on_alarm(int number)
{
	(void)number;
}

/*
 * Only the library's blocking call goes on to a name's next address. The alarm makes it give up on
 * one that is silent. Nothing else could be published meanwhile.
 */
static void connect_to_any_address(void)
{
	struct itimerval alarm = { { .tv_sec = ADDRESS_S }, { .tv_sec = ADDRESS_S } };
	int result, error;

	sigaction(SIGALRM, &(struct sigaction){ .sa_handler = on_alarm }, NULL);
	setitimer(ITIMER_REAL, &alarm, NULL);
	result = mosquitto_connect(client, settings.host, (int)settings.port, KEEPALIVE_S);
	error = errno == EINTR ? ETIMEDOUT : errno;
	setitimer(ITIMER_REAL, &(struct itimerval){}, NULL);

	errno = error;
	if (!check("cannot connect", result))
		suspects_forget();
	attempt_ms = monotonic_ms();
}

static void start_connecting(void)
{
	char name[MESSAGE_SIZE];

	snprintf(name, sizeof(name), "urbus-mqtt:%s", settings.root);
	/* Some brokers refuse a slash in a client's name. */
	for (char *slash = strchr(name, '/'); slash; slash = strchr(slash, '/'))
		*slash = ':';
	client = must_have(mosquitto_new(settings.client_id ?: name, true, NULL));
	state = BROKER_CONNECTING;
	attempt_ms = monotonic_ms();

	mosquitto_int_option(client, MOSQ_OPT_PROTOCOL_VERSION,
			     settings.old_protocol ? MQTT_PROTOCOL_V311 : MQTT_PROTOCOL_V5);
	mosquitto_int_option(client, MOSQ_OPT_SEND_MAXIMUM, SEND_MAXIMUM);
	mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);
	mosquitto_connect_v5_callback_set(client, on_connect);
	mosquitto_disconnect_callback_set(client, on_disconnect);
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
		connect_to_any_address();
}

/* With no DISCONNECT, so that the broker publishes the will. */
static void close_connection(void)
{
	mosquitto_destroy(client);
	client = NULL;
	state = BROKER_WAITING;
}

static void retry_later(void)
{
	if (strcmp(failure, reported) != 0)
		log_limited(LEVEL_WARNING, "broker %s port %d: %s; trying again", settings.host,
			    (int)settings.port, failure);
	memcpy(reported, failure, sizeof(reported));
	*failure = '\0';

	if (outbox_close(may_be_refusal) ||
	    (state == BROKER_UP && monotonic_ms() - attempt_ms > LAST_RETRY_MS))
		retries = 0;
	may_be_refusal = false;
	close_connection();
	events_rewind();
	attempt_ms = monotonic_ms() + backoff(retries++, FIRST_RETRY_MS, LAST_RETRY_MS);
}

/* With TLS, the library overlooks a connection that closes in the handshake, and would spin. */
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

/* In MQTT 3.1.1 a broker closes without a word. The will and the first message are retained. */
static void note_loss(int result)
{
	const char *what = state == BROKER_UP ? "connection lost" : "cannot connect";

	may_be_refusal = true;
	if (settings.old_protocol && !settings.no_retain && !outbox_has_delivered())
		what = "closed at once; if the broker keeps no retained messages, use --no-retain";
	check(what, result ?: MOSQ_ERR_CONN_LOST);
}

void broker_step(void)
{
	if (state == BROKER_WAITING && is_due(attempt_ms))
		start_connecting();
	if (state == BROKER_WAITING)
		return;

	if (!*failure) {
		int result = mosquitto_loop(client, 0, 1);

		if (!*failure && (result || mosquitto_socket(client) < 0))
			note_loss(result);
	}
	outbox_step();
	if (state == BROKER_CONNECTING && has_hung_up())
		broker_fail("cannot connect", "the broker closed the connection");
	if (state == BROKER_CONNECTING && is_due(attempt_ms + CONNECT_MS))
		broker_fail("cannot connect", "no answer; does the port want TLS?");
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
	while (broker_is_up() && !outbox_is_empty() && !is_due(end_ms)) {
		check("connection lost", mosquitto_loop(client, FIRST_RETRY_MS, 1));
		outbox_step();
	}
	outbox_close(false);
	close_connection();
	mosquitto_lib_cleanup();
}
