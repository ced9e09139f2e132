/* SPDX-License-Identifier: GPL-2.0-only */
/* Names and messages from a feed, made fit for a panel. */
#ifndef GTFS_TEXT_H
#define GTFS_TEXT_H

#include <stdbool.h>
#include <stddef.h>

/* The most bytes that the daemon takes, and a NUL. */
#define TEXT_SIZE		1025
/* The characters that fit both an itinerary's frame and a message's. */
#define MAX_PANEL_LENGTH	248

/* Gives UTF-8 on one line, with single blanks. Bytes that are not UTF-8 are Windows-1252. */
void clean_text(const char *raw, char text[TEXT_SIZE]);
/* Leaves out the characters that no panel has. Returns false if that is much of the text. */
bool keep_showable(char text[TEXT_SIZE]);
/* The characters that a showable text takes on a panel. */
size_t shown_length(const char *text);
/* Cuts a showable text to @most characters, which include @ending if it is cut. */
void shorten(char text[TEXT_SIZE], size_t most, const char *ending);
/* Whether a panel would show the same for both. NULL counts as empty. */
bool look_alike(const char *text, const char *other);
/* In lower case and without accents, for searching. */
void fold_text(const char *text, char folded[TEXT_SIZE]);
/* Both go by the folded texts. */
bool is_same_name(const char *name, const char *written);
bool name_contains(const char *name, const char *part);
/* Replaces @words, in any case, wherever they are not part of a longer word. */
void replace_words(char text[TEXT_SIZE], const char *words, const char *replacement);

#endif /* GTFS_TEXT_H */
