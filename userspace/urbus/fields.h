/* SPDX-License-Identifier: GPL-2.0-only */
/* JSON fields that mean the same in every subcommand. */
#ifndef COMMAND_FIELDS_H
#define COMMAND_FIELDS_H

#include <stdbool.h>

#include <jansson.h>
#include <urbus/urbus.h>

/* Adds the name and protocol of @bus and, where they are known, its port and speed. */
void json_add_bus(json_t *object, const struct urbus_summary *bus);
/* Adds the address, width and function of @request. */
void json_add_target(json_t *object, const struct urbus_frame *request);
/* Adds @frame as ADDRESS:BYTES. */
void json_add_frame(json_t *object, const char *key, const struct urbus_frame *frame,
		    bool with_function);
/* Adds @reply as text, its data, and the meaning of an exception. */
void json_add_reply(json_t *object, const struct urbus_frame *reply, unsigned int status,
		    enum urbus_protocol protocol);

#endif /* COMMAND_FIELDS_H */
