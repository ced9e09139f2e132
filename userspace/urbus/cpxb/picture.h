/* SPDX-License-Identifier: GPL-2.0-only */
/* Picture files: PPM, or rows of letters. */
#ifndef COMMAND_CPXB_PICTURE_H
#define COMMAND_CPXB_PICTURE_H

#include "devices/cpxb_text.h"

/* "-" is standard input. Reports any fault. */
bool read_picture(const char *path, struct picture *picture);
/* As rows of letters, each the nearest to its colour. */
void print_picture(const struct picture *picture);

#endif /* COMMAND_CPXB_PICTURE_H */
