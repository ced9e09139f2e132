/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The frames of Indra bus-stop panels, in both directions. Nothing here does any I/O. */
#ifndef URBUS_INDRA_H
#define URBUS_INDRA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define URBUS_INDRA_MAX_FRAME		255
#define URBUS_INDRA_MAX_ESTIMATES	50
/* Holds the longest text of any frame, and a NUL. */
#define URBUS_INDRA_TEXT_SIZE		252

/* The same code means different things in each direction. */
enum urbus_indra_direction {
	URBUS_INDRA_FROM_PANEL	= 0x000,
	URBUS_INDRA_TO_PANEL	= 0x100,
};

/* A direction plus a frame's code. Beside each are the members of a message that it uses. */
enum urbus_indra_type {
	URBUS_INDRA_IDENTIFY		= 0x010,	/* panel, mode */
	URBUS_INDRA_HEARTBEAT		= 0x011,	/* mode */
	URBUS_INDRA_MODE_CHANGED	= 0x012,	/* mode */
	URBUS_INDRA_ACK			= 0x013,	/* command */
	URBUS_INDRA_INCIDENT		= 0x014,	/* incident */
	URBUS_INDRA_CLIMATE		= 0x015,	/* temperature, humidity */

	URBUS_INDRA_RESET		= 0x110,	/* target */
	URBUS_INDRA_PARAMETER		= 0x111,	/* parameter, value */
	URBUS_INDRA_CLOCK		= 0x112,	/* day to second */
	URBUS_INDRA_MODE		= 0x113,	/* mode, flags; not acknowledged */
	URBUS_INDRA_STANDBY		= 0x114,	/* text */
	URBUS_INDRA_MESSAGE		= 0x115,	/* minutes, text */
	URBUS_INDRA_PREDEFINED		= 0x116,	/* index, visible, text */
	URBUS_INDRA_ITINERARY		= 0x117,	/* operation, itinerary, text */
	URBUS_INDRA_ESTIMATES		= 0x118,	/* count, estimates; not acknowledged */
};

enum urbus_indra_mode {
	URBUS_INDRA_MODE_STANDBY,
	URBUS_INDRA_MODE_PRESENTATION,
	URBUS_INDRA_MODE_INFORMATION,
	URBUS_INDRA_MODE_MESSAGE,
};

enum urbus_indra_incident {
	URBUS_INDRA_INCIDENT_GENERAL,
	URBUS_INDRA_INCIDENT_DISPLAY,
	URBUS_INDRA_INCIDENT_OVERHEATING,
};

enum urbus_indra_target {
	URBUS_INDRA_RESET_DISPLAY,
	URBUS_INDRA_RESET_CONTROLLER,
	URBUS_INDRA_RESET_MODEM,
};

enum urbus_indra_parameter {
	URBUS_INDRA_PARAMETER_CODE,
	URBUS_INDRA_PARAMETER_BRIGHTNESS,	/* percent */
	URBUS_INDRA_PARAMETER_HEARTBEAT,	/* minutes */
	URBUS_INDRA_PARAMETER_CLIMATE,		/* minutes */
};

enum urbus_indra_operation {
	URBUS_INDRA_ITINERARY_CLEAR_ALL,	/* has no itinerary */
	URBUS_INDRA_ITINERARY_ADD,		/* has a text */
	URBUS_INDRA_ITINERARY_REMOVE,
	URBUS_INDRA_ITINERARY_HIDE,
	URBUS_INDRA_ITINERARY_SHOW,
	URBUS_INDRA_ITINERARY_SET_INCIDENT,	/* has a text */
	URBUS_INDRA_ITINERARY_END_INCIDENT,
};

enum urbus_indra_format {
	URBUS_INDRA_IN_SECONDS,
	URBUS_INDRA_AT_TIME,			/* the value is hour << 8 | minute */
	URBUS_INDRA_CANCELLED,
	URBUS_INDRA_DIVERTED,
};

enum urbus_indra_charset {
	URBUS_INDRA_ASCII,
	URBUS_INDRA_LATIN1,
};

struct urbus_indra_estimate {
	uint16_t itinerary;
	uint16_t format;
	uint16_t value;
};

/* Start with zeros. &enum urbus_indra_type says which members count. */
struct urbus_indra_message {
	uint16_t type;
	uint16_t itinerary;
	uint8_t panel;
	uint8_t mode;
	/* For the presentation, 1 is permanent; for the free message, as @minutes. */
	uint8_t flags;
	/* The low byte of the type that is acknowledged. */
	uint8_t command;
	uint8_t incident;
	int8_t temperature;
	uint8_t humidity;
	uint8_t target;
	uint8_t parameter;
	uint8_t value;
	/* The year is without its thousands. */
	uint8_t day, month, year, hour, minute, second;
	/* Zero is for ever. */
	uint8_t minutes;
	/* Zero erases every predefined message. */
	uint8_t index;
	uint8_t visible;
	uint8_t operation;
	uint8_t count;
	uint8_t reserved[23];
	/* In the panel's character set, as from urbus_indra_text(). */
	char text[URBUS_INDRA_TEXT_SIZE];
	struct urbus_indra_estimate estimates[URBUS_INDRA_MAX_ESTIMATES];
};

/* One for each stream. Start with zeros. Only @discarded, a count of bytes, is public. */
struct urbus_indra_framer {
	uint64_t discarded;
	uint64_t reserved[2];
	uint8_t length;
	uint8_t bytes[URBUS_INDRA_MAX_FRAME];
};

/**
 * urbus_indra_encode() - make a frame
 * @message: what it is to say
 * @frame: receives it
 *
 * Return: its length; -EMSGSIZE if it does not fit; -EINVAL for a type or value
 * that the protocol lacks.
 */
int urbus_indra_encode(const struct urbus_indra_message *message,
		       uint8_t frame[URBUS_INDRA_MAX_FRAME]);

/**
 * urbus_indra_next() - take the next frame from a stream
 * @framer: keeps the start of an unfinished frame
 * @direction: of the stream
 * @bytes: the input; moved past what was used
 * @length: what is left of it
 * @message: receives the frame's meaning
 *
 * A start is given up at the first byte that no valid frame could have there,
 * and the search goes on from the byte after that start. Call until false.
 *
 * Return: whether there was a frame.
 */
bool urbus_indra_next(struct urbus_indra_framer *framer, enum urbus_indra_direction direction,
		      const uint8_t **bytes, size_t *length, struct urbus_indra_message *message);

/**
 * urbus_indra_next_explain() - as urbus_indra_next(), and tell why bytes are dropped
 * @framer: the stream's
 * @direction: of the stream
 * @bytes: moved past what was taken
 * @length: reduced by as much
 * @message: receives a message
 * @dropped: called for each byte that is dropped. @start is that byte, and @count bytes from there
 *	were judged. @why is NULL if the byte begins no frame at all.
 * @context: for @dropped
 *
 * Return: as urbus_indra_next().
 */
bool urbus_indra_next_explain(struct urbus_indra_framer *framer,
			      enum urbus_indra_direction direction, const uint8_t **bytes,
			      size_t *length, struct urbus_indra_message *message,
			      void (*dropped)(void *context, const uint8_t *start, size_t count,
					      const char *why), void *context);

/**
 * urbus_indra_text() - put UTF-8 into a panel's character set, whatever the locale
 * @utf8: the text
 * @charset: what the panel has; other Latin letters and punctuation are transliterated
 * @text: receives it, with a NUL
 * @refused: if not NULL, receives the character at fault, or U+FFFD for bad UTF-8
 *
 * Return: its length; -EILSEQ for a control character or one with no likeness;
 * -EMSGSIZE if no frame could hold it.
 */
int urbus_indra_text(const char *utf8, enum urbus_indra_charset charset,
		     char text[URBUS_INDRA_TEXT_SIZE], uint32_t *refused);

/**
 * urbus_indra_mode_name() - the name of a mode
 * @mode: a &enum urbus_indra_mode
 *
 * Return: a static string such as "standby", or NULL if there is no such mode.
 */
const char *urbus_indra_mode_name(unsigned int mode);

#ifdef __cplusplus
}
#endif

#endif /* URBUS_INDRA_H */
