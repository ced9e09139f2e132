// SPDX-License-Identifier: LGPL-2.1-or-later
/* iconv's transliteration goes by the process's locale, and writes '?' for what it lacks. */
#include <errno.h>
#include <string.h>

#include <urbus/indra.h>

#define BAD_UTF8	0xfffd
#define FIRST_LETTER	0xc0
#define LAST_LETTER	0x17f
#define ROW		64
#define ORDINAL		0xba
#define FIRST_MARK	0x300
#define LAST_MARK	0x36f

/* U+00C0 to U+017F without their accents. Those with a '?' are among the likenesses. */
static const char bare_letters[][ROW + 1] = {
	"AAAAAA?CEEEEIIIIDNOOOOOxOUUUUY??aaaaaa?ceeeeiiiidnooooo/ouuuuy?y",
	"AaAaAaCcCcCcCcDdDdEeEeEeEeEeGgGgGgGgHhHhIiIiIiIiIi??JjKkkLlLlLlL",
	"lLlNnNnNnnNnOoOoOo??RrRrRrSsSsSsSsTtTtTtUuUuUuUuUuUuWwYyYZzZzZzs",
};

/* The accent of each of U+00C0 to U+00FF: 'A' is U+0300, 'B' U+0301, and so on. */
static const char accents[] = "ABCDIK.hABCIABCI.DABCDI..ABCIB..ABCDIK.hABCIABCI.DABCDI..ABCIB.I";

static const struct {
	uint16_t character;
	char text[4];
} likenesses[] = {
	{ 0x00a0, " " }, { 0x00a1, "" }, { 0x00a3, "GBP" }, { 0x00a9, "(C)" }, { 0x00aa, "a" },
	{ 0x00ab, "\"" }, { 0x00ad, "" }, { 0x00ae, "(R)" }, { 0x00b0, "" }, { 0x00b1, "+/-" },
	{ 0x00b2, "2" }, { 0x00b3, "3" }, { 0x00b4, "'" }, { 0x00b7, "." }, { 0x00ba, "o" },
	{ 0x00bb, "\"" }, { 0x00bf, "" }, { 0x00c6, "AE" }, { 0x00de, "Th" }, { 0x00df, "ss" },
	{ 0x00e6, "ae" }, { 0x00fe, "th" }, { 0x0132, "IJ" }, { 0x0133, "ij" }, { 0x013f, "L." },
	{ 0x0140, "l." }, { 0x0152, "OE" }, { 0x0153, "oe" }, { 0x0218, "S" }, { 0x0219, "s" },
	{ 0x021a, "T" }, { 0x021b, "t" }, { 0x2009, " " }, { 0x200b, "" }, { 0x2010, "-" },
	{ 0x2011, "-" }, { 0x2013, "-" }, { 0x2014, "-" }, { 0x2018, "'" }, { 0x2019, "'" },
	{ 0x201c, "\"" }, { 0x201d, "\"" }, { 0x201e, "\"" }, { 0x2022, "*" }, { 0x2026, "..." },
	{ 0x202f, " " }, { 0x20ac, "EUR" }, { 0x2190, "<-" }, { 0x2192, "->" }, { 0x2194, "<->" },
	{ 0x2212, "-" }, { 0xfeff, "" },
};

static uint32_t take_character(const char **utf8)
{
	static const uint32_t least[] = { 0, 0x80, 0x800, 0x10000 };
	uint32_t character = (uint8_t)*(*utf8)++;
	int more = character >= 0xf0 ? 3 : character >= 0xe0 ? 2 : 1;

	if (character < 0x80)
		return character;
	if (character < 0xc0 || character > 0xf4)
		return BAD_UTF8;

	character &= 0x3f >> more;
	for (int i = 0; i < more; i++) {
		if ((**utf8 & 0xc0) != 0x80)
			return BAD_UTF8;
		character = character << 6 | (*(*utf8)++ & 0x3f);
	}
	return character < least[more] ? BAD_UTF8 : character;
}

/* Returns NULL if there is none. It may use @single, whose second byte is a NUL. */
static const char *likeness(uint32_t character, enum urbus_indra_charset charset, char *single)
{
	*single = (char)character;
	if (character >= ' ' && character <= '~')
		return single;
	if (charset == URBUS_INDRA_LATIN1 && character >= 0xa0 && character <= 0xff)
		return single;

	for (size_t i = 0; i < sizeof(likenesses) / sizeof(likenesses[0]); i++)
		if (likenesses[i].character == character)
			return likenesses[i].text;
	if (character < FIRST_LETTER || character > LAST_LETTER)
		return NULL;
	*single = bare_letters[(character - FIRST_LETTER) / ROW][character % ROW];
	return single;
}

/* Some systems write an accent as a character of its own, after its letter. */
static char with_accent(char letter, uint32_t mark)
{
	for (size_t i = 0; accents[i]; i++)
		if (bare_letters[0][i] == letter && accents[i] == (int)('A' + mark - FIRST_MARK))
			return (char)(FIRST_LETTER + i);
	return letter;
}

int urbus_indra_text(const char *utf8, enum urbus_indra_charset charset,
		     char text[URBUS_INDRA_TEXT_SIZE], uint32_t *refused)
{
	char *end = text, single[2] = "";

	*text = '\0';
	while (*utf8) {
		uint32_t character = take_character(&utf8);
		const char *part = likeness(character, charset, single);

		if (character >= FIRST_MARK && character <= LAST_MARK && end > text) {
			if (charset == URBUS_INDRA_LATIN1)
				end[-1] = with_accent(end[-1], character);
			continue;
		}
		/* Spanish keyboards have no degree sign, so 25ºC is written with the ordinal. */
		if (character == ORDINAL && charset == URBUS_INDRA_ASCII && *utf8 == 'C')
			continue;
		if (!part && refused)
			*refused = character;
		if (!part)
			return -EILSEQ;
		if (end - text + strlen(part) >= URBUS_INDRA_TEXT_SIZE)
			return -EMSGSIZE;
		end = stpcpy(end, part);
	}
	return (int)(end - text);
}
