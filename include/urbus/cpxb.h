/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * What CPXB frames mean: addresses, functions, their values, and the models.
 *
 * No call here blocks, allocates or touches a bus, and every pointer returned
 * is static. A @why is NULL, or %URBUS_CPXB_TEXT_SIZE bytes that receive a
 * phrase for the user on failure; it may quote the caller's text.
 */
#ifndef URBUS_CPXB_H
#define URBUS_CPXB_H

#include <stdbool.h>
#include <stddef.h>

#include <linux/urbus.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Room for any text that these calls write. */
#define URBUS_CPXB_TEXT_SIZE	384

/* Set in the address of a sensor, which takes two bytes. The number 0 is broadcast. */
#define URBUS_CPXB_SENSOR	0x10000U

/* One value in a request or a reply. */
struct urbus_cpxb_field;
struct urbus_cpxb_model;

/**
 * enum urbus_cpxb_type - how a field is best shown
 * @URBUS_CPXB_NUMBER: a quantity, in the field's unit
 * @URBUS_CPXB_WORD: one of several names
 * @URBUS_CPXB_LIST: some of the numbers 1 to 8; as a number, bit 0 is the first
 * @URBUS_CPXB_TEXT: anything else
 */
enum urbus_cpxb_type {
	URBUS_CPXB_NUMBER,
	URBUS_CPXB_WORD,
	URBUS_CPXB_LIST,
	URBUS_CPXB_TEXT,
};

/**
 * urbus_cpxb_address_parse() - read an address, or a range FIRST-LAST
 * @text: decimal, or hex after 0x. It means sensors after "sensor:", above 255
 *	or with over two hex digits, and else, or after "device:", one-byte
 *	devices. The broadcasts are "all-sensors" and "all-devices".
 * @first: receives the lowest address
 * @last: receives the highest
 * @why: receives the fault
 *
 * Return: 0 or -EINVAL.
 */
int urbus_cpxb_address_parse(const char *text, unsigned int *first, unsigned int *last, char *why);

/**
 * urbus_cpxb_address_format() - write an address so that it parses again
 * @address: the address
 * @text: %URBUS_CPXB_TEXT_SIZE bytes
 *
 * Return: @text, which holds hex for a sensor and decimal for another device.
 */
const char *urbus_cpxb_address_format(unsigned int address, char *text);

/**
 * urbus_cpxb_address_of() - the address in a frame
 * @frame: a request or a reply
 *
 * Return: the address, with %URBUS_CPXB_SENSOR if it is wide.
 */
unsigned int urbus_cpxb_address_of(const struct urbus_frame *frame);

/**
 * urbus_cpxb_function_find() - look a function up
 * @name: such as "get-bay-state", in any case
 *
 * Return: its code, or -ENOENT.
 */
int urbus_cpxb_function_find(const char *name);

/**
 * urbus_cpxb_function_name() - name a function
 * @code: any number
 *
 * Return: its name, or NULL if there is no such function.
 */
const char *urbus_cpxb_function_name(unsigned int code);

/**
 * urbus_cpxb_function_summary() - say what a function does
 * @code: any number
 *
 * Return: a phrase, or NULL if there is no such function.
 */
const char *urbus_cpxb_function_summary(unsigned int code);

/**
 * urbus_cpxb_function_danger() - say why a function deserves a question first
 * @code: any number
 *
 * Return: a phrase that starts with a verb, or NULL if there is no danger.
 */
const char *urbus_cpxb_function_danger(unsigned int code);

/**
 * urbus_cpxb_function_length() - the data bytes of a function
 * @code: any number
 * @reply: those of its reply, not its request
 *
 * Return: their number, or -ENOENT.
 */
int urbus_cpxb_function_length(unsigned int code, bool reply);

/**
 * urbus_cpxb_field_get() - a field of a function, by position
 * @code: any number
 * @reply: of its reply, not its request. Only a function that reads has those.
 * @index: from 0
 *
 * Return: the field, or NULL past the last.
 */
const struct urbus_cpxb_field *urbus_cpxb_field_get(unsigned int code, bool reply, size_t index);

/**
 * urbus_cpxb_field_name() - name a field
 * @field: the field
 *
 * Return: a name such as "distance".
 */
const char *urbus_cpxb_field_name(const struct urbus_cpxb_field *field);

/**
 * urbus_cpxb_field_type() - how a field is best shown
 * @field: the field
 *
 * Return: its type.
 */
enum urbus_cpxb_type urbus_cpxb_field_type(const struct urbus_cpxb_field *field);

/**
 * urbus_cpxb_field_unit() - the unit of a field's number
 * @field: the field
 *
 * Return: "cm", "ms" or NULL.
 */
const char *urbus_cpxb_field_unit(const struct urbus_cpxb_field *field);

/**
 * urbus_cpxb_field_describe() - say what a field takes, and its default
 * @field: the field
 * @text: %URBUS_CPXB_TEXT_SIZE bytes
 *
 * Return: @text.
 */
const char *urbus_cpxb_field_describe(const struct urbus_cpxb_field *field, char *text);

/**
 * urbus_cpxb_field_number() - read a field as a number
 * @field: a field of @frame's function
 * @frame: a request or reply
 *
 * A distance is the low end of its band, a firmware version is in tenths, a
 * word is its code on the wire, and a sign's text is its length.
 *
 * Return: the number, or -EBADMSG if the frame holds no possible value.
 */
int urbus_cpxb_field_number(const struct urbus_cpxb_field *field, const struct urbus_frame *frame);

/**
 * urbus_cpxb_field_format() - read a field as printable ASCII, with its unit
 * @field: a field of @frame's function
 * @frame: a request or reply
 * @text: %URBUS_CPXB_TEXT_SIZE bytes
 *
 * Return: @text, or NULL if the frame holds no possible value.
 */
const char *urbus_cpxb_field_format(const struct urbus_cpxb_field *field,
				    const struct urbus_frame *frame, char *text);

/**
 * urbus_cpxb_encode() - build a request
 * @code: the function
 * @address: the device
 * @values: each "NAME=VALUE", or a bare value for the first field without one
 * @count: their number. Fields that have a default may be left out.
 * @request: receives the frame; untouched on failure
 * @why: receives the fault
 *
 * Return: 0; -ENOENT for no such function; -EINVAL for a bad value or address,
 * or a broadcast of what cannot be broadcast.
 */
int urbus_cpxb_encode(unsigned int code, unsigned int address, const char *const *values,
		      size_t count, struct urbus_frame *request, char *why);

/**
 * urbus_cpxb_check_request() - whether a request's values are possible
 * @request: the frame
 * @why: receives the fault
 *
 * Return: 0, -ENOENT for no such function, or -EBADMSG.
 */
int urbus_cpxb_check_request(const struct urbus_frame *request, char *why);

/**
 * urbus_cpxb_check_reply() - whether a reply is possible, and reports success
 * @request: what it answers, or NULL if that is not known
 * @reply: the frame of a record with %URBUS_STATUS_OK
 * @why: receives the fault
 *
 * Return: 0; -EREMOTEIO if the device says that it did not store the value;
 * -EBADMSG for an impossible value; -ENOENT for no such function.
 */
int urbus_cpxb_check_reply(const struct urbus_frame *request, const struct urbus_frame *reply,
			   char *why);

/**
 * urbus_cpxb_alias() - read a request as devices of the other address width do
 * @request: the frame
 * @alias: receives the other reading
 *
 * Return: whether the same bytes, or the first of them, are a request to such a device too.
 */
bool urbus_cpxb_alias(const struct urbus_frame *request, struct urbus_frame *alias);

/**
 * urbus_cpxb_model_get() - a model by position
 * @index: from 0
 *
 * Return: the model, or NULL past the last.
 */
const struct urbus_cpxb_model *urbus_cpxb_model_get(size_t index);

/**
 * urbus_cpxb_model_find() - a model by name
 * @name: such as "sp3" or "DX-VMS-F", in any case
 *
 * Return: the model, or NULL.
 */
const struct urbus_cpxb_model *urbus_cpxb_model_find(const char *name);

/**
 * urbus_cpxb_identify() - read a reply to get-type-and-version
 * @reply: the frame
 * @firmware: receives the version in tenths, or 0 if this is no such reply
 *
 * Return: the model, or NULL if its type is not known.
 */
const struct urbus_cpxb_model *urbus_cpxb_identify(const struct urbus_frame *reply,
						   unsigned int *firmware);

/**
 * urbus_cpxb_model_name() - name a model
 * @model: the model
 *
 * Return: a name such as "SP3".
 */
const char *urbus_cpxb_model_name(const struct urbus_cpxb_model *model);

/**
 * urbus_cpxb_model_type() - the type code that a model reports
 * @model: the model
 *
 * Return: the code, or 0 if it is not known.
 */
unsigned int urbus_cpxb_model_type(const struct urbus_cpxb_model *model);

/**
 * urbus_cpxb_model_digits() - the width of a sign
 * @model: the model
 *
 * Return: the digits that it shows; 0 if it is no sign.
 */
unsigned int urbus_cpxb_model_digits(const struct urbus_cpxb_model *model);

/**
 * urbus_cpxb_model_has_speed() - whether a model can talk at a speed
 * @model: the model
 * @firmware: its version in tenths, or 0 for the newest
 * @baud: the speed
 *
 * Return: whether it can.
 */
bool urbus_cpxb_model_has_speed(const struct urbus_cpxb_model *model, unsigned int firmware,
				unsigned int baud);

/**
 * urbus_cpxb_model_since() - when a model gained a function
 * @model: the model
 * @code: any number
 *
 * Return: the first firmware in tenths, 0 if all have it, or -EOPNOTSUPP.
 */
int urbus_cpxb_model_since(const struct urbus_cpxb_model *model, unsigned int code);

/**
 * urbus_cpxb_model_check() - whether a device takes a request, values included
 * @model: the model
 * @firmware: its version in tenths, or 0 for the newest
 * @request: a frame that passes urbus_cpxb_check_request()
 * @why: receives the reason
 *
 * Return: 0, -EOPNOTSUPP if it lacks the function, or -ERANGE the value.
 */
int urbus_cpxb_model_check(const struct urbus_cpxb_model *model, unsigned int firmware,
			   const struct urbus_frame *request, char *why);

#ifdef __cplusplus
}
#endif

#endif /* URBUS_CPXB_H */
