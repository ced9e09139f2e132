/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Simulated RS-485 pairs.
 *
 * A wire is simulated lazily. Nothing runs while a character travels: whoever
 * takes the wire with sim_wire_enter() first replays, in order and at their
 * exact times, the events that have come due, and sim_wire_leave() sets the
 * wire's one timer for the next moment at which the outside would notice
 * something. A late timer thus delays a delivery but never moves the timeline.
 */
#ifndef RS485_SIM_H
#define RS485_SIM_H

#include <linux/hashtable.h>
#include <linux/hrtimer.h>
#include <linux/kfifo.h>
#include <linux/list.h>
#include <linux/prandom.h>
#include <linux/serial.h>
#include <linux/spinlock.h>
#include <linux/tty.h>

#define SIM_MAX_WIRES		256
#define SIM_MAX_PORTS		26	/* a letter each */
#define SIM_DEFAULT_BAUD	19200
#define SIM_MIN_BAUD		50
#define SIM_MAX_BAUD		1000000
#define SIM_QUEUE_SIZE		2048	/* characters that a sender can have waiting */
#define SIM_FIFO_SIZE		64
#define SIM_MAX_FRAME		512	/* of the responder, and of one injection */
#define SIM_MAX_ROWS		4096
#define SIM_ROW_HASH_BITS	9
#define SIM_MAX_BATCH_US	1000000
#define SIM_MAX_DELAY_US	60000000
#define SIM_MAX_RTS_DELAY_MS	100U
#define SIM_PPM			1000000

/* A character is a u16: its data bits, and this if its stop bit is wrong. */
#define SIM_FRAMING_ERROR	0x100

/* Character times have this many bits below the nanosecond, against drift. */
#define SIM_FRACTION_BITS	16

/**
 * struct sim_line - speed and character format
 * @char_time: one character, in ns << %SIM_FRACTION_BITS
 * @baud: bits a second
 * @format: the c_cflag bits that both ends must agree on
 * @data_mask: the bits of a byte that are sent
 */
struct sim_line {
	u64 char_time;
	unsigned int baud;
	tcflag_t format;
	u8 data_mask;
};

/**
 * struct sim_statistics - what one sender did since the last reset
 * @frames: runs of characters without a gap
 * @bytes: characters sent to their end
 * @collisions: frames that overlapped another sender's
 * @min_silence_ns: the shortest silence before a frame
 * @total_silence_ns: the silences before all frames but the first
 * @first_ns: start of the first frame
 * @last_ns: end of the last character
 */
struct sim_statistics {
	u64 frames;
	u64 bytes;
	u64 collisions;
	u64 min_silence_ns;
	u64 total_silence_ns;
	u64 first_ns;
	u64 last_ns;
};

/* The bits of a port's lacks setting. */
#define SIM_LACKS_FORMATS	BIT(0)	/* parity, and a second stop bit */
#define SIM_LACKS_RTS_ON_SEND	BIT(1)
#define SIM_LACKS_TERMINATION	BIT(2)
#define SIM_LACKS_ALL		(BIT(3) - 1)

/* The values of a port's usb_serial setting. */
enum sim_usb_serial {
	SIM_USB_SERIAL_OFF,
	SIM_USB_SERIAL_NO_FLUSH,	/* the queue cannot be discarded */
	SIM_USB_SERIAL_DORMANT,		/* and after a stall, it moves only at the next write */
};

enum sim_sender_state {
	SIM_IDLE,
	SIM_WAITING,	/* a frame starts at @due */
	SIM_SENDING,	/* @character ends at @due */
};

/**
 * struct sim_sender - anything that drives the wire
 * @node: in the wire's active senders, unless idle
 * @state: what happens at @due
 * @due: time of the next event
 * @due_fraction: the part of @due below a nanosecond
 * @line: how it sends
 * @port_bit: its port's bit in the wire's pending wake-ups; 0 if it is no port
 * @character: what is on the wire now
 * @paused: start no further character
 * @garbled: @character overlaps another sender's
 * @masked: @character began inside another, so no receiver saw its start bit
 * @collided: some character of this frame was garbled
 * @statistics: its measurements
 * @queue: characters not yet begun
 */
struct sim_sender {
	struct list_head node;
	enum sim_sender_state state;
	ktime_t due;
	u32 due_fraction;
	struct sim_line line;
	unsigned long port_bit;
	u16 character;
	bool paused;
	bool garbled;
	bool masked;
	bool collided;
	struct sim_statistics statistics;
	DECLARE_KFIFO(queue, u16, SIM_QUEUE_SIZE);
};

/**
 * struct sim_receiver - the receiving half of a port
 * @echo: hears the wire while its port sends
 * @trigger: characters that the FIFO gathers before it delivers
 * @batch_us: period of USB-style delivery, which replaces @trigger; 0 for none
 * @input_flags: the port's c_iflag
 * @count: characters in @fifo
 * @due: when @fifo is delivered even if no more arrive
 * @fifo: characters heard and not yet delivered
 */
struct sim_receiver {
	unsigned int echo;
	unsigned int trigger;
	unsigned int batch_us;
	tcflag_t input_flags;
	unsigned int count;
	ktime_t due;
	u16 fifo[SIM_FIFO_SIZE];
};

/**
 * struct sim_port - one tty
 * @tty_port: the tty layer's part
 * @wire: the pair that it is on
 * @driver: its tty driver
 * @name: its name under /dev
 * @node: in the wire's open ports, or empty
 * @stalled: held back through sysfs
 * @stopped: held back by the tty layer
 * @lacks: SIM_LACKS_*
 * @rs485: its RS-485 mode
 * @usb_serial: its queue behaves as that of the usb-serial drivers
 * @dormant: held back until the next write
 * @rx: the receiving half
 * @tx: the sending half, whose line settings serve both
 */
struct sim_port {
	struct tty_port tty_port;
	struct sim_wire *wire;
	struct tty_driver *driver;
	char name[20];
	struct list_head node;
	unsigned int stalled;
	bool stopped;
	unsigned int lacks;
	struct serial_rs485 rs485;
	unsigned int usb_serial;
	bool dormant;
	struct sim_receiver rx;
	struct sim_sender tx;
};

/**
 * struct sim_responder - answers known requests from a table
 * @row_count: rows in @rows
 * @unanswered: frames that it heard and did not answer
 * @heard_count: length of the frame being heard; past %SIM_MAX_FRAME if unusable
 * @heard: that frame
 * @rows: the table, by request
 * @tx: sends the replies
 */
struct sim_responder {
	unsigned int row_count;
	u64 unanswered;
	unsigned int heard_count;
	u8 heard[SIM_MAX_FRAME];
	DECLARE_HASHTABLE(rows, SIM_ROW_HASH_BITS);
	struct sim_sender tx;
};

/**
 * struct sim_wire - one half-duplex pair
 * @lock: guards all that changes in the wire, its responder and its ports. It
 *	nests inside a line discipline's locks, so no discipline is called under it.
 * @irq_flags: saved by the holder of @lock
 * @now: the time up to which the holder of @lock has replayed
 * @timer: fires at @expiry
 * @expiry: %KTIME_MAX while @timer is not needed
 * @senders: those that are not idle
 * @open_ports: the ports that listen, oldest first
 * @wakeups: ports whose writers @timer has to wake
 * @busy_until: end of the latest character begun
 * @masked_until: end of the latest character whose start bit was seen
 * @random: source of all damage
 * @seed: what @random was last seeded with
 * @error_ppm: characters in a million that have one bit flipped
 * @noise_interval_us: mean pause between random characters; 0 for none
 * @device: its sysfs directory
 * @responder: the built-in device
 * @injector: sends what is written to sysfs
 * @noise: sends the random characters
 * @port_count: length of @ports
 * @ports: the ttys
 */
struct sim_wire {
	spinlock_t lock;	/* guards all below that changes */
	unsigned long irq_flags;
	ktime_t now;
	struct hrtimer timer;
	ktime_t expiry;
	struct list_head senders;
	struct list_head open_ports;
	unsigned long wakeups;
	ktime_t busy_until;
	ktime_t masked_until;
	struct rnd_state random;
	u32 seed;
	unsigned int error_ppm;
	unsigned int noise_interval_us;
	struct device *device;
	struct sim_responder responder;
	struct sim_sender injector;
	struct sim_sender noise;
	unsigned int port_count;
	struct sim_port *ports;
};

static inline bool sim_lines_agree(const struct sim_line *a, const struct sim_line *b)
{
	return a->baud == b->baud && a->format == b->format;
}

/* Characters that an active sender will still finish, unless it is given more. */
static inline unsigned int sim_sender_left(struct sim_sender *sender)
{
	return (sender->state == SIM_SENDING) + (sender->paused ? 0 : kfifo_len(&sender->queue));
}

/* When an active sender finishes the @count-th of those, counting from 1. */
static inline ktime_t sim_sender_end(const struct sim_sender *sender, unsigned int count)
{
	u64 ahead = (count - (sender->state == SIM_SENDING)) * sender->line.char_time;

	return ktime_add_ns(sender->due, (sender->due_fraction + ahead) >> SIM_FRACTION_BITS);
}

/* wire.c. All but the first four need the wire entered. */
void sim_line_set(struct sim_line *line, unsigned int baud, tcflag_t cflag);
void sim_sender_init(struct sim_sender *sender);
void sim_wire_init(struct sim_wire *wire);
void sim_wire_enter(struct sim_wire *wire) __acquires(&wire->lock);
void sim_wire_leave(struct sim_wire *wire) __releases(&wire->lock);
void sim_wire_start(struct sim_wire *wire, struct sim_sender *sender, ktime_t when);
int sim_wire_inject(struct sim_wire *wire, const u16 *characters, unsigned int count);
void sim_wire_restart_noise(struct sim_wire *wire);
u16 sim_wire_garble(struct sim_wire *wire, u16 character);

/* receiver.c. All need the wire entered. */
void sim_receiver_hear(struct sim_port *port, const struct sim_sender *sender, u16 character);
void sim_receiver_deliver(struct sim_port *port);
ktime_t sim_receiver_deadline(const struct sim_port *port, struct sim_sender *sender);

/* responder.c. The first two need the wire entered; the rest enter it. */
void sim_responder_hear(struct sim_responder *responder, u16 character);
void sim_responder_answer(struct sim_wire *wire, const struct sim_sender *sender);
int sim_responder_add(struct sim_wire *wire, const u8 *bytes, unsigned int request_length,
		      unsigned int reply_length, unsigned int delay_us);
int sim_responder_remove(struct sim_wire *wire, const u8 *request, unsigned int length);
void sim_responder_clear(struct sim_wire *wire);

/* port.c */
void sim_port_init(struct sim_wire *wire, unsigned int wire_index, unsigned int index);
int sim_port_register(struct sim_port *port, unsigned int *major, unsigned int minor);
void sim_port_unregister(struct sim_port *port);
void sim_port_stall(struct sim_port *port, bool stalled);
void sim_port_set_usb_serial(struct sim_port *port, unsigned int mode);

/* sysfs.c */
extern const struct attribute_group *sim_port_groups[];
extern const struct attribute_group *sim_wire_groups[];

#endif /* RS485_SIM_H */
