// SPDX-License-Identifier: GPL-2.0-only
#include <ctype.h>
#include <iconv.h>
#include <stdint.h>
#include <string.h>

#include <urbus/indra.h>

#include "base/text.h"
#include "data/json.h"
#include "text/text_file.h"

#define MAX_CHARACTER	4

static size_t character_size(const char *text)
{
	size_t size = 1;

	while (size < MAX_CHARACTER && (text[size] & 0xc0) == 0x80)
		size++;
	return size;
}

static bool is_utf8(const char *text)
{
	json_t *string = json_string(text);
	bool good = string;

	json_decref(string);
	return good;
}

/* What does not fit, or is no character, is left out. */
static void from_windows(const char *raw, char text[TEXT_SIZE])
{
	iconv_t converter = iconv_open("UTF-8//IGNORE", "CP1252");
	size_t length = strlen(raw), room = TEXT_SIZE - 1;

	if ((intptr_t)converter != -1) {
		iconv(converter, (char **)&raw, &length, &text, &room);
		iconv_close(converter);
	}
	*text = '\0';
}

/* Control characters count too, up to U+009F, and so does the no-break space that follows them. */
static bool is_blank(const char *text)
{
	return (uint8_t)*text <= ' ' || *text == '\x7f' ||
	       (*text == *NO_BREAK_SPACE && (uint8_t)text[1] <= (uint8_t)NO_BREAK_SPACE[1]);
}

/* @from may be @text. */
static void copy_with_single_blanks(const char *from, char text[TEXT_SIZE])
{
	size_t used = 0, size;

	for (; *from; from += size) {
		size = character_size(from);
		if (used + size >= TEXT_SIZE)
			break;
		if (!is_blank(from)) {
			memmove(text + used, from, size);
			used += size;
		} else if (used && text[used - 1] != ' ') {
			text[used++] = ' ';
		}
	}
	text[used - (used && text[used - 1] == ' ')] = '\0';
}

void clean_text(const char *raw, char text[TEXT_SIZE])
{
	if (!is_utf8(raw)) {
		from_windows(raw, text);
		raw = text;
	}
	copy_with_single_blanks(raw, text);
}

/* Returns the length of the first character on a panel, or a negative number if it has none. */
static int first_as_shown(const char *text, char shown[URBUS_INDRA_TEXT_SIZE])
{
	/* After a letter, since an accent may be a character of its own. */
	char pair[MAX_CHARACTER + 2] = "a";
	int length;

	memcpy(pair + 1, text, character_size(text));
	length = urbus_indra_text(pair, URBUS_INDRA_ASCII, shown, NULL);
	if (length > 0)
		memmove(shown, shown + 1, length);
	return length - 1;
}

/* A panel in Latin-1 shows a few signs that are dropped for ASCII. */
static size_t width_of_first(const char *text)
{
	char shown[URBUS_INDRA_TEXT_SIZE];
	int length = first_as_shown(text, shown);

	return length > 0 ? length : (uint8_t)*text == 0xc2;
}

bool keep_showable(char text[TEXT_SIZE])
{
	char shown[URBUS_INDRA_TEXT_SIZE], *end = text;
	size_t kept = 0, lost = 0, size;

	for (const char *at = text; *at; at += size) {
		int length = first_as_shown(at, shown);

		size = character_size(at);
		lost += length < 0;
		kept += length > 0 && *at != ' ';
		/* An accent goes with the letter before it. */
		if (length > 0 || (!length && (uint8_t)*at == 0xc2) || (!length && kept)) {
			memmove(end, at, size);
			end += size;
		}
	}
	*end = '\0';
	copy_with_single_blanks(text, text);
	if (!kept)
		*text = '\0';
	return kept >= 3 * lost;
}

size_t shown_length(const char *text)
{
	size_t length = 0;

	for (; *text; text += character_size(text))
		length += width_of_first(text);
	return length;
}

void shorten(char text[TEXT_SIZE], size_t most, const char *ending)
{
	size_t length = strlen(ending), at = 0;

	if (shown_length(text) <= most)
		return;
	while (text[at] && at + MAX_CHARACTER + strlen(ending) < TEXT_SIZE) {
		length += width_of_first(text + at);
		if (length > most)
			break;
		at += character_size(text + at);
	}
	while (at && text[at - 1] == ' ')
		at--;
	snprintf(text + at, TEXT_SIZE - at, "%s", ending);
}

bool look_alike(const char *text, const char *other)
{
	char shown[URBUS_INDRA_TEXT_SIZE], other_shown[URBUS_INDRA_TEXT_SIZE];

	text = text ?: "";
	other = other ?: "";
	return !strcmp(text, other) ||
	       (urbus_indra_text(text, URBUS_INDRA_ASCII, shown, NULL) >= 0 &&
		urbus_indra_text(other, URBUS_INDRA_ASCII, other_shown, NULL) >= 0 &&
		!strcmp(shown, other_shown));
}

void fold_text(const char *text, char folded[TEXT_SIZE])
{
	char shown[URBUS_INDRA_TEXT_SIZE];
	size_t used = 0;

	for (; *text && used + MAX_CHARACTER < TEXT_SIZE; text += character_size(text)) {
		int length = first_as_shown(text, shown);
		const char *part = length < 0 ? text : shown;

		for (size_t i = 0; i < (length < 0 ? character_size(text) : (size_t)length); i++)
			folded[used++] = (char)tolower((uint8_t)part[i]);
	}
	folded[used] = '\0';
}

bool is_same_name(const char *name, const char *written)
{
	return name_contains(name, written) && name_contains(written, name);
}

bool name_contains(const char *name, const char *part)
{
	char folded[TEXT_SIZE], folded_part[TEXT_SIZE];

	fold_text(name, folded);
	fold_text(part, folded_part);
	return strstr(folded, folded_part);
}

static bool is_in_word(char byte)
{
	return isalnum((uint8_t)byte) || (byte & 0x80);
}

void replace_words(char text[TEXT_SIZE], const char *words, const char *replacement)
{
	size_t length = strlen(words), new_length = strlen(replacement);

	for (char *at = text; (at = strcasestr(at, words));) {
		if ((at > text && is_in_word(at[-1]) && is_in_word(*at)) ||
		    (is_in_word(at[length]) && is_in_word(at[length - 1])) ||
		    strlen(text) - length + new_length >= TEXT_SIZE) {
			at++;
			continue;
		}
		memmove(at + new_length, at + length, strlen(at + length) + 1);
		at = mempcpy(at, replacement, new_length);
	}
	copy_with_single_blanks(text, text);
}
