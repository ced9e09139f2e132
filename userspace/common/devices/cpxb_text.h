/* SPDX-License-Identifier: GPL-2.0-only */
/* CPXB addresses and values, as every program reads and prints them. */
#ifndef COMMON_CPXB_TEXT_H
#define COMMON_CPXB_TEXT_H

#include <stdint.h>

#include <urbus/cpxb.h>

#include "cli/output.h"

/* Addresses of both widths lie below this. */
#define CPXB_ADDRESSES		(2 * URBUS_CPXB_SENSOR)
#define CPXB_PICTURE_WIDTH	16
#define CPXB_PICTURE_HEIGHT	12

/* A buffer for the library's texts, which lasts to the end of the block. */
#define CPXB_TEXT		((char[URBUS_CPXB_TEXT_SIZE]) {})
#define CPXB_ADDRESS(address)	urbus_cpxb_address_format(address, CPXB_TEXT)

/* Red, green and blue, from the top left. */
struct picture {
	uint8_t pixels[CPXB_PICTURE_HEIGHT][CPXB_PICTURE_WIDTH][3];
};

bool cpxb_is_broadcast(unsigned int address);
bool cpxb_is_sensor(const struct urbus_cpxb_model *model);
/* Whether the function's reply carries values. */
bool cpxb_is_reading(unsigned int code);

/* An object that names a device. */
json_t *cpxb_device_json(unsigned int address);
/* These take a frame that has passed its check. The text is NAME=VALUE words; free it. */
json_t *cpxb_values_json(const struct urbus_frame *frame, bool reply);
char *cpxb_values_text(const struct urbus_frame *frame, bool reply);
/* An array of rows, each a string of RRGGBB words. */
json_t *cpxb_picture_json(const struct picture *picture);

#endif /* COMMON_CPXB_TEXT_H */
