// SPDX-License-Identifier: GPL-2.0-only
/* The common codes of UN/CEFACT Recommendation 20, for the units that meters usually have. */
#include <ctype.h>
#include <string.h>

#include "bridge.h"

static const struct unit {
	const char *symbol, *code;
} units[] = {
	{ "Wh", "WHR" }, { "kWh", "KWH" }, { "MWh", "MWH" }, { "GWh", "GWH" },
	{ "kvarh", "K3" }, { "kVAh", "C79" }, { "J", "JOU" }, { "kJ", "KJO" },
	{ "MJ", "3B" }, { "GJ", "GV" }, { "W", "WTT" }, { "mW", "C31" },
	{ "kW", "KWT" }, { "MW", "MAW" }, { "VA", "D46" }, { "kVA", "KVA" },
	{ "MVA", "MVA" }, { "var", "D44" }, { "kvar", "KVR" }, { "V", "VLT" },
	{ "mV", "2Z" }, { "kV", "KVT" }, { "A", "AMP" }, { "mA", "4K" },
	{ "Ah", "AMH" }, { "Hz", "HTZ" }, { "m3", "MTQ" }, { "M3", "MTQ" },
	{ "m³", "MTQ" }, { "l", "LTR" }, { "L", "LTR" }, { "m3/h", "MQH" },
	{ "m³/h", "MQH" }, { "m3/s", "MQS" }, { "m³/s", "MQS" }, { "l/s", "G51" },
	{ "l/min", "L2" }, { "l/h", "E32" }, { "°C", "CEL" }, { "ºC", "CEL" },
	{ "degC", "CEL" }, { "°F", "FAH" }, { "K", "KEL" }, { "Pa", "PAL" },
	{ "hPa", "A97" }, { "kPa", "KPA" }, { "MPa", "MPA" }, { "bar", "BAR" },
	{ "mbar", "MBR" }, { "s", "SEC" }, { "min", "MIN" }, { "h", "HUR" },
	{ "mm", "MMT" }, { "cm", "CMT" }, { "m", "MTR" }, { "km", "KMT" },
	{ "m/s", "MTS" }, { "km/h", "KMH" }, { "g", "GRM" }, { "kg", "KGM" },
	{ "t", "TNE" }, { "%", "P1" }, { "ppm", "59" }, { "lx", "LUX" },
	{ "dB", "2N" }, { "rpm", "RPM" },
	{}
};

/* KWH and kVAr are plain enough. The case of a single letter, or of milli and mega, is not. */
static bool is_spelling_of(const char *text, const char *symbol)
{
	if (strlen(symbol) == 1 || tolower((unsigned char)*symbol) == 'm')
		return *text == *symbol && !strcasecmp(text, symbol);
	return !strcasecmp(text, symbol);
}

const char *unit_code(const char *symbol)
{
	for (const struct unit *unit = units; unit->symbol; unit++)
		if (is_spelling_of(symbol, unit->symbol))
			return unit->code;
	return NULL;
}
