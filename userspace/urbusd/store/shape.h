/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * Most of an event's text is the names of its members. For a flash disk, an event is stored as
 * [SHAPE, VALUE...], and the table event_shapes has each list of names once.
 */
#ifndef URBUSD_SHAPE_H
#define URBUSD_SHAPE_H

#include <jansson.h>

#define SHAPES_SCHEMA	"CREATE TABLE IF NOT EXISTS event_shapes (id INTEGER PRIMARY KEY, " \
			"names TEXT NOT NULL UNIQUE)"

/* The text to store for @fields, to be freed; or NULL if the store fails. */
char *shape_pack(json_t *fields);
/* The object that a stored @text stands for, in either form; or NULL if it is damaged. */
json_t *shape_unpack(const char *text);

#endif /* URBUSD_SHAPE_H */
