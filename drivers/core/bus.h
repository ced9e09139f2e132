/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * A bus: one attached tty, and all that uses it.
 *
 * Locks nest in this order:
 *   urbus_file.mutex or urbus_publish_mutex, urbus_bus.mutex, urbus_bus.lock,
 *   the tty driver's own.
 *
 * Everything that a received byte or the timer can touch is allocated
 * beforehand, and freed only in process context.
 */
#ifndef URBUS_BUS_H
#define URBUS_BUS_H

#include <linux/cdev.h>
#include <linux/device.h>
#include <linux/hrtimer.h>
#include <linux/kfifo.h>
#include <linux/mutex.h>
#include <linux/spinlock.h>
#include <linux/timerqueue.h>
#include <linux/wait.h>
#include <linux/workqueue.h>
#include <linux/xarray.h>

#include "ldisc.h"
#include "protocol/exchange.h"
#include "unanswered.h"

#define URBUS_MAX_BUSES		1024
#define URBUS_MAX_GUARDS	64
#define URBUS_MAX_EVENTS	64
/* Devices whose health is remembered although no request names them. */
#define URBUS_MAX_IDLE_DEVICES	1024
/* Failed exchanges in a row that make a device, or a poll entry, down. */
#define URBUS_DOWN_AFTER	3
/* Long jobs are done in parts with this pause between, to keep the bus's lock short. */
#define URBUS_YIELD_NS		(200 * NSEC_PER_USEC)

#define URBUS_RESERVED_IS_ZERO(object) \
	(!memchr_inv((object)->reserved, 0, sizeof((object)->reserved)))

/* The files of statistics/ and recent/, in sysfs. */
#define URBUS_COUNTERS(X)							\
	X(tx_bytes) X(rx_bytes) X(requests) X(replies) X(exceptions)		\
	X(broadcasts) X(retries) X(timeouts) X(noise_bytes) X(framing_errors)	\
	X(checksum_errors) X(invalid_replies) X(stray_replies)			\
	X(foreign_requests) X(echoes) X(busy_errors) X(stalls)			\
	X(slave_requests) X(slave_replies) X(lost_records) X(lost_events)	\
	X(doubtful_replies)

#define URBUS_COUNTER_FIELD(name)	u64 name;

struct urbus_counters {
	URBUS_COUNTERS(URBUS_COUNTER_FIELD)
};

#define URBUS_RECENT_SLOTS	6
#define URBUS_RECENT_SLOT_NS	(15LL * NSEC_PER_SEC)

/**
 * struct urbus_recent - what is needed to tell the recent part of each count
 * @starts: the counters at the start of each of the last slots of time
 * @oldest: index into @starts
 * @slot_end_ns: when the newest slot ends
 */
struct urbus_recent {
	struct urbus_counters starts[URBUS_RECENT_SLOTS];
	unsigned int oldest;
	s64 slot_end_ns;
};

/* What sysfs sets. A time of zero stands for the default. */
struct urbus_settings {
	u32 silence_us;
	u32 slack_us;
	u32 timeout_us;
	u32 turnaround_us;
	u32 guard_us;
	u32 rts_delay_us;
	u32 rx_trigger;
	u32 rx_idle_bits;
	bool listen_only;
};

/**
 * struct urbus_device - what is known of one address
 * @key: see urbus_device_key()
 * @users: jobs that name it; under the bus's mutex
 * @idle_node: in the bus's idle devices while it has no users; likewise
 * @polls: its poll entries; the first is its probe while it is down
 * @failures: exchanges in a row that failed
 * @up: it has answered, and has not been down since
 * @answered_ns: when it last did
 * @unanswered: the requests that it may still answer
 * @doubted: the job whose answer was doubtful, and which asks it next; or NULL
 */
struct urbus_device {
	u32 key;
	unsigned int users;
	struct list_head idle_node;
	struct list_head polls;
	unsigned int failures;
	bool up;
	s64 answered_ns;
	struct urbus_unanswered unanswered;
	struct urbus_job *doubted;
};

/**
 * struct urbus_job - a command or a poll entry
 * @file: its owner
 * @device: its addressee
 * @node: a command: in the file's commands until it has a result; a poll
 *	entry: in the device's polls
 * @ready_node: in the file's ready list while @record is unread
 * @timeout_us: or zero for the bus's
 * @gap_us: extra silence before it
 * @retries: how many are left
 * @attempts: transmissions so far
 * @repeatable: the device may get it twice
 * @doubts: doubtful answers in a row
 * @busy_replies: answers in a row that said "busy"
 * @may_be_sent: an attempt is stuck in the port
 * @ticket: names the result that its attempts are for; zero before the first
 * @queued_ns: a command: since when it has wanted the wire
 * @guarded_until_ns: a command: no use looking at it before this
 * @is_poll: it is a poll entry
 * @period_ns: a poll entry's period
 * @misses: a poll entry's failures in a row
 * @probes: where a poll entry waits while it is not expected to be answered
 * @due: a poll entry's place in @schedule
 * @schedule: the queue that it is in, if any
 * @wire: the request
 * @record: its result, or a poll entry's latest news
 */
struct urbus_job {
	struct urbus_file *file;
	struct urbus_device *device;
	struct list_head node;
	struct list_head ready_node;
	u32 timeout_us;
	u32 gap_us;
	u8 retries;
	u8 attempts;
	bool repeatable;
	u8 doubts;
	u8 busy_replies;
	bool may_be_sent;
	u32 ticket;
	s64 queued_ns;
	s64 guarded_until_ns;

	bool is_poll;
	s64 period_ns;
	unsigned int misses;
	struct urbus_probes *probes;
	struct timerqueue_node due;
	struct timerqueue_head *schedule;

	struct urbus_wire wire;
	struct urbus_record record;
};

enum urbus_role {
	URBUS_ROLE_MASTER,
	URBUS_ROLE_MONITOR,
	URBUS_ROLE_SLAVE,
};

/**
 * struct urbus_file - an open /dev node
 * @bus: its bus, on which it holds a reference
 * @mutex: serialises reads and ioctls; guards @polls, @poll_count and the
 *	undelivered record. The bus's lock guards the rest.
 * @wait: readers and writers
 * @role: changes at most once
 * @node: in the bus's files
 * @role_node: in the bus's senders (while it has @commands), monitors or slaves
 * @commands: jobs without a result, oldest first
 * @ready_ns: none of them may go before this
 * @ready: jobs with an unread record
 * @pending: commands written and not yet read
 * @sequence: of the last record read
 * @polls: its poll list
 * @poll_count: the list's length
 * @backlog: a monitor's or slave's unread records
 * @lost: records pushed out of @backlog since the last read
 * @addresses: a slave's, as a bitmap of device keys
 * @undelivered: a record taken for a reader, and not yet copied to it
 * @has_undelivered: there is one
 */
struct urbus_file {
	struct urbus_bus *bus;
	struct mutex mutex;	/* see above */
	wait_queue_head_t wait;
	enum urbus_role role;
	struct list_head node;
	struct list_head role_node;

	struct list_head commands;
	s64 ready_ns;
	struct list_head ready;
	unsigned int pending;
	u32 sequence;
	struct urbus_job **polls;
	unsigned int poll_count;

	DECLARE_KFIFO_PTR(backlog, struct urbus_record);
	u32 lost;
	unsigned long *addresses;

	struct urbus_record undelivered;
	bool has_undelivered;
};

/**
 * enum urbus_line_state - what the port's transmit queue holds
 * @URBUS_LINE_READY: nothing but the latest frame, on its way out
 * @URBUS_LINE_FLUSHING: a frame that did not leave in time, and is being discarded
 * @URBUS_LINE_STUCK: such a frame, which the driver cannot discard
 */
enum urbus_line_state {
	URBUS_LINE_READY,
	URBUS_LINE_FLUSHING,
	URBUS_LINE_STUCK,
};

/**
 * struct urbus_line - the port
 * @baud: its speed
 * @delivery: how many bytes the port last delivered at once; UINT_MAX if any had an error
 * @delivery_ns: when
 * @was_delayed: @wire was still queued when its timeout had passed
 * @wire: the latest frame
 * @written: how much of it the driver has taken
 * @end_ns: when that will have left
 * @state: see &enum urbus_line_state
 * @queued: stuck: the bytes in the queue, when it was last looked at
 * @moved_ns: stuck: when that number last changed
 * @nudged: stuck: it has been nudged since
 * @closed: the port has had its last close, and has not been opened since
 * @write_work: writes the rest of @wire, which write_wakeup may not
 * @flush_work: discards the queue, which may sleep
 */
struct urbus_line {
	u32 baud;
	unsigned int delivery;
	s64 delivery_ns;
	bool was_delayed;
	struct urbus_wire wire;
	unsigned int written;
	s64 end_ns;
	enum urbus_line_state state;
	unsigned int queued;
	s64 moved_ns;
	bool nudged;
	bool closed;
	struct work_struct write_work;
	struct work_struct flush_work;
};

/**
 * struct urbus_turns - how commands and polls share the wire
 * @senders: files with commands, next turn first
 * @lead_ns: the time that commands have had, less the time that polls have had
 * @command_ns: when the latest command ended
 * @is_poll: the job that was chosen last is a poll entry
 * @contended: a command was ready then
 * @confirming: a job whose answer needs a second one straight after it, or NULL
 * @lookups: guards that this run may still look up
 */
struct urbus_turns {
	struct list_head senders;
	s64 lead_ns;
	s64 command_ns;
	bool is_poll;
	bool contended;
	struct urbus_job *confirming;
	int lookups;
};

/**
 * struct urbus_master - the master role
 * @active: @exchange is in progress
 * @job: whose it is; NULL if its owner has gone
 * @was_owed: its device had unanswered requests when it began
 * @tickets: the last one that a job was given
 * @exchange: the current or last exchange
 * @settled_ns: when the last byte came, if it was the end of our reply
 * @blocked_ns: since when some job has been waiting for silence, or zero
 */
struct urbus_master {
	bool active;
	struct urbus_job *job;
	bool was_owed;
	u32 tickets;
	struct urbus_exchange exchange;
	s64 settled_ns;
	s64 blocked_ns;
};

/**
 * struct urbus_guards - addresses from which a late reply may still come
 * @count: entries in use
 * @all_until_ns: after an overflow, every address is guarded until then
 * @entries: the guards
 * @entries.key: the device
 * @entries.until_ns: the guard's end
 */
struct urbus_guards {
	unsigned int count;
	s64 all_until_ns;
	struct {
		u32 key;
		s64 until_ns;
	} entries[URBUS_MAX_GUARDS];
};

/**
 * struct urbus_probes - poll entries that are not expected to be answered, and share a budget
 * @resting: those that are backed off, by due time
 * @waiting: those that are due, by their place in the round
 * @place: how far the rounds have got
 * @next_ns: until then, they give way to live entries and to commands
 */
struct urbus_probes {
	struct timerqueue_head resting;
	struct timerqueue_head waiting;
	s64 place;
	s64 next_ns;
};

/**
 * struct urbus_polls - the poll entries of all files, by due time
 * @count: how many there are, or are being made; under the bus's mutex
 * @live: those that are expected to be answered
 * @retries: those that go first, because their last exchange left a doubt
 * @single: the probes of lists that name one device
 * @crowd: the probes of all other lists
 * @spare_probes: how many may fail outside the budgets, because devices have returned
 * @to_update: the next entry to be told that its device went down or came up, or NULL
 * @failure: why it went down
 */
struct urbus_polls {
	unsigned int count;
	struct timerqueue_head live;
	struct timerqueue_head retries;
	struct urbus_probes single;
	struct urbus_probes crowd;
	unsigned int spare_probes;
	struct urbus_job *to_update;
	struct urbus_record failure;
};

/**
 * struct urbus_slave - the slave role
 * @files: those that have it
 * @cookie: names the latest request that was delivered
 * @answerable: it has had no reply, and the master has not moved on
 * @replying: @reply waits for its moment
 * @gap_us: extra silence before it
 * @reply: the reply
 */
struct urbus_slave {
	struct list_head files;
	u64 cookie;
	bool answerable;
	bool replying;
	u32 gap_us;
	struct urbus_wire reply;
};

/* A netlink event, waiting for process context. */
struct urbus_event {
	u8 command;
	u8 status;
	u32 lost;
	u32 suppressed;
	s64 time_ns;
	bool has_request;
	struct urbus_frame request;
	u16 data_length;
	u8 data[URBUS_MAX_DATA];
};

/**
 * struct urbus_events - events on their way to netlink
 * @work: sends them
 * @lost: dropped since the last one that was queued
 * @suppressed: errors withheld since the last one that was queued
 * @window_ns: start of the rate limit's current second
 * @in_window: errors queued in it
 * @incoming: scratch space under the bus's lock
 * @outgoing: scratch space for @work
 * @queue: the events
 */
struct urbus_events {
	struct work_struct work;
	u32 lost;
	u32 suppressed;
	s64 window_ns;
	unsigned int in_window;
	struct urbus_event incoming;
	struct urbus_event outgoing;
	DECLARE_KFIFO(queue, struct urbus_event, URBUS_MAX_EVENTS);
};

/**
 * struct urbus_bus - a bus
 * @dev: in sysfs; its reference count is the bus's, which outlives the tty
 * @cdev: the node
 * @discipline: its protocol's; the bus pins that module
 * @number: the N in its name
 * @tty_name: the port's name under /dev
 * @close_watch: notices the last close of a pty
 * @mutex: guards @devices, @idle_devices, @idle_count, and the count of polls
 * @devices: by key; may also be searched under @lock
 * @idle_devices: those without users, least recently used first
 * @idle_count: how many those are
 * @lock: guards all below, and the files' queues; taken in softirq context
 * @tty: NULL once detached, after which nothing is sent, timed or scheduled
 * @timer: calls urbus_bus_run()
 * @timer_ns: when, or URBUS_NEVER
 * @files: all that are open
 * @file_count: how many those are
 * @monitors: those that are monitors
 * @settings: see &struct urbus_settings
 * @counters: see &struct urbus_counters
 * @recent: see &struct urbus_recent
 * @line: see &struct urbus_line
 * @master: see &struct urbus_master
 * @turns: see &struct urbus_turns
 * @guards: see &struct urbus_guards
 * @late: see &struct urbus_late_replies
 * @polls: see &struct urbus_polls
 * @slave: see &struct urbus_slave
 * @receiving: the lock was dropped in the middle of a delivery
 * @record: scratch space
 * @stream: what is received
 * @events: see &struct urbus_events
 */
struct urbus_bus {
	struct device dev;
	struct cdev cdev;
	struct urbus_discipline *discipline;
	int number;
	char tty_name[URBUS_NAME_SIZE];
	struct wait_queue_entry close_watch;

	struct mutex mutex;	/* see above */
	struct xarray devices;
	struct list_head idle_devices;
	unsigned int idle_count;

	spinlock_t lock;	/* see above */
	struct tty_struct *tty;
	struct hrtimer timer;
	s64 timer_ns;
	struct list_head files;
	unsigned int file_count;
	struct list_head monitors;
	struct urbus_settings settings;
	struct urbus_counters counters;
	struct urbus_recent recent;
	struct urbus_line line;
	struct urbus_master master;
	struct urbus_turns turns;
	struct urbus_guards guards;
	struct urbus_late_replies late;
	struct urbus_polls polls;
	struct urbus_slave slave;
	bool receiving;
	struct urbus_record record;
	struct urbus_stream stream;
	struct urbus_events events;
};

static inline const struct urbus_protocol_ops *urbus_ops(const struct urbus_bus *bus)
{
	return bus->discipline->protocol;
}

static inline s64 urbus_us_to_ns(u32 us)
{
	return (s64)us * NSEC_PER_USEC;
}

static inline u32 urbus_timeout_us(const struct urbus_bus *bus)
{
	return bus->settings.timeout_us ?: urbus_ops(bus)->timeout_us;
}

static inline u32 urbus_turnaround_us(const struct urbus_bus *bus)
{
	return bus->settings.turnaround_us ?: urbus_ops(bus)->turnaround_us;
}

/* How long an address is left alone after a request with this timeout has failed. */
static inline s64 urbus_guard_ns(const struct urbus_bus *bus, s64 timeout_ns)
{
	return max(timeout_ns, urbus_us_to_ns(bus->settings.guard_us));
}

static inline bool urbus_is_busy_reply(const struct urbus_bus *bus,
				       const struct urbus_record *outcome)
{
	return outcome->status == URBUS_STATUS_EXCEPTION && urbus_ops(bus)->is_busy &&
	       urbus_ops(bus)->is_busy(&outcome->frame);
}

static inline bool urbus_device_is_down(const struct urbus_device *device)
{
	return device->failures >= URBUS_DOWN_AFTER;
}

/* bus.c */
struct urbus_bus *urbus_bus_create(struct urbus_discipline *discipline, struct tty_struct *tty);
void urbus_bus_destroy(struct urbus_bus *bus);
struct urbus_bus *urbus_bus_get_next(unsigned long *minor);
void urbus_bus_run(struct urbus_bus *bus);
void urbus_bus_age_counters(struct urbus_bus *bus, s64 now);
void urbus_bus_receive(struct urbus_bus *bus, const u8 *bytes, const u8 *flags, size_t count);

/* chardev.c */
extern const struct file_operations urbus_file_operations;

/* device.c */
struct urbus_device *urbus_device_get(struct urbus_bus *bus, u32 key);
void urbus_device_put(struct urbus_bus *bus, struct urbus_device *device);
void urbus_device_note(struct urbus_bus *bus, struct urbus_job *job,
		       const struct urbus_record *outcome);
void urbus_devices_free(struct urbus_bus *bus);

/* guard.c */
void urbus_guard(struct urbus_guards *guards, u32 key, s64 until_ns, s64 now);
s64 urbus_guarded_until(struct urbus_guards *guards, u32 key, s64 now);

/* job.c */
int urbus_request_check(const struct urbus_request *request);
struct urbus_job *urbus_job_create(struct urbus_file *file, const struct urbus_request *request);
void urbus_job_destroy(struct urbus_job *job);
s64 urbus_job_busy_pause_ns(struct urbus_job *job);

/* line.c */
void urbus_line_init(struct urbus_bus *bus);
void urbus_line_set_termios(struct urbus_bus *bus, struct tty_struct *tty);
void urbus_line_update_timing(struct urbus_bus *bus);
s64 urbus_line_silent_at(const struct urbus_bus *bus);
bool urbus_line_has_undelivered(const struct urbus_bus *bus);
void urbus_line_close(struct urbus_bus *bus);
void urbus_line_wait_for_flush(struct urbus_bus *bus);
void urbus_line_note_delivery(struct urbus_bus *bus, const u8 *flags, size_t count, s64 now);
void urbus_line_allow_for_delay(struct urbus_bus *bus, s64 now);
bool urbus_line_check_stall(struct urbus_bus *bus);
s64 urbus_line_nudge(struct urbus_bus *bus, s64 now);
s64 urbus_line_watch_queue(struct urbus_bus *bus, s64 now);
void urbus_line_send(struct urbus_bus *bus, const struct urbus_wire *wire, s64 now);

/* master.c */
int urbus_master_submit(struct urbus_job *job);
void urbus_master_cancel(struct urbus_file *file);
void urbus_master_forget(struct urbus_job *job);
void urbus_master_sent_late(struct urbus_bus *bus, const struct urbus_wire *request, s64 end_ns,
			    s64 now);
s64 urbus_master_finish(struct urbus_bus *bus, s64 now);
s64 urbus_master_start(struct urbus_bus *bus, s64 now);

/* netlink.c */
int urbus_netlink_register(void);
void urbus_netlink_unregister(void);
void urbus_events_init(struct urbus_bus *bus);
void urbus_event_bus(struct urbus_bus *bus, enum urbus_genl_command command);
void urbus_event(struct urbus_bus *bus, enum urbus_genl_command command,
		 const struct urbus_wire *request, const struct urbus_record *outcome);

/* poll.c */
void urbus_polls_init(struct urbus_polls *polls);
int urbus_poll_set(struct urbus_file *file, struct urbus_poll_list *list);
void urbus_poll_clear(struct urbus_file *file);
struct urbus_job *urbus_poll_next(struct urbus_bus *bus, bool contended, s64 now, s64 *wake_ns);
void urbus_poll_again(struct urbus_bus *bus, struct urbus_job *job, s64 now);
void urbus_poll_done(struct urbus_bus *bus, struct urbus_job *job,
		     const struct urbus_record *outcome, s64 spent_ns, s64 now);
void urbus_poll_device_down(struct urbus_bus *bus, struct urbus_device *device,
			    const struct urbus_record *outcome);
void urbus_poll_device_up(struct urbus_bus *bus, struct urbus_device *device);
bool urbus_poll_update(struct urbus_bus *bus, s64 now);

/* queue.c */
void urbus_queue_result(struct urbus_job *job, const struct urbus_record *outcome);
void urbus_queue_record(struct urbus_file *file, const struct urbus_record *record);
int urbus_queue_set_role(struct urbus_file *file, enum urbus_role role, struct list_head *peers);
bool urbus_queue_has_record(struct urbus_file *file);
bool urbus_queue_take(struct urbus_file *file, struct urbus_record *record);
void urbus_queue_free(struct urbus_file *file);

/* slave.c */
int urbus_slave_set(struct urbus_file *file, const struct urbus_address_range *range, bool add);
void urbus_slave_notice(struct urbus_bus *bus, const struct urbus_sighting *sighting);
int urbus_slave_reply(struct urbus_file *file, const struct urbus_request *reply);
s64 urbus_slave_run(struct urbus_bus *bus, s64 now);

/* sleep.c */
extern bool urbus_is_asleep;
int urbus_sleep_register(void);
void urbus_sleep_unregister(void);

/* sysfs.c */
extern const struct attribute_group *urbus_groups[];

/* traffic.c */
void urbus_frame_decode(const struct urbus_bus *bus, const struct urbus_wire *wire,
			struct urbus_frame *frame);
struct urbus_record *urbus_record_wire(struct urbus_bus *bus, const struct urbus_wire *wire,
				       enum urbus_status status, s64 time_ns);
void urbus_record_name(struct urbus_record *record, const struct urbus_wire *request);
void urbus_traffic_sent(struct urbus_bus *bus, const struct urbus_wire *wire, s64 now);
void urbus_traffic_seen(struct urbus_stream *stream, const struct urbus_sighting *sighting);

/* turn.c */
s64 urbus_turn_ready_at(struct urbus_bus *bus, const struct urbus_job *job, s64 now);
void urbus_turn_add_command(struct urbus_job *job, s64 now);
void urbus_turn_end_command(struct urbus_job *job, bool is_done);
void urbus_turn_charge(struct urbus_bus *bus, s64 spent_ns, s64 now);
struct urbus_job *urbus_turn_next(struct urbus_bus *bus, s64 now, s64 *wake_ns);

/* unanswered.c */
void urbus_unanswered_init(struct urbus_bus *bus, struct urbus_device *device);
void urbus_unanswered_forget(struct urbus_bus *bus, const struct urbus_device *device);
void urbus_unanswered_add(struct urbus_bus *bus, const struct urbus_wire *request, u32 ticket,
			  s64 sent_ns, s64 timeout_ns, s64 now);
void urbus_unanswered_notice(struct urbus_bus *bus, const struct urbus_sighting *sighting);
s64 urbus_unanswered_drained_at(const struct urbus_bus *bus, const struct urbus_job *job, s64 now);
bool urbus_unanswered_trust(struct urbus_bus *bus, u32 ticket, bool repeatable, s64 now);
bool urbus_unanswered_explains(struct urbus_bus *bus, const struct urbus_diagnosis *diagnosis);

#endif /* URBUS_BUS_H */
