// SPDX-License-Identifier: GPL-2.0-only
/* What can be typed at the simulated Modbus devices. */
#include <math.h>
#include <string.h>

#include "slaves.h"
#include "text/values.h"

#define NO_SLAVE	"no device has that ID"
#define NO_PLACE	"give a device's ID, a table such as input, and an address from 0 to 65535"
#define MAX_POKED	16

struct place {
	struct slave *slave;
	unsigned int table;
	int64_t address;
};

static struct slave *slave_from(const char *text)
{
	int64_t id;

	return parse_within(text, 1, UINT8_MAX, &id) ? slaves[id] : NULL;
}

static bool place_from(char **operands, struct place *place)
{
	*place = (struct place){ .slave = slave_from(operands[0]) };
	while (place->table < TABLES &&
	       strcasecmp(operands[1], urbus_modbus_table_name(place->table)) != 0)
		place->table++;
	return place->slave && place->table < TABLES &&
	       parse_within(operands[2], 0, UINT16_MAX, &place->address);
}

static const char *set_point(int count, char **operands)
{
	struct slave *slave = slave_from(operands[0]);
	double value = NAN;

	(void)count;
	if (!slave)
		return NO_SLAVE;
	if (strcmp(operands[2], "none") != 0 && !parse_number(operands[2], &value))
		return "the value is a number, or none";

	for (size_t i = 0; i < slave->profile.count; i++) {
		if (strcasecmp(slave->profile.points[i].name, operands[1]) != 0)
			continue;
		if (!slave_set(slave, i, value))
			return "the point cannot hold that value";
		slave->is_fixed[i] = true;
		return NULL;
	}
	return "no such point; see 'urbus modbus profiles NAME'";
}

static const char *poke(int count, char **operands)
{
	int64_t words[MAX_POKED];
	struct place place;

	count -= 3;
	if (!place_from(operands, &place) || place.address + count > TABLE_SIZE)
		return NO_PLACE;
	for (int i = 0; i < count; i++)
		if (!parse_within(operands[3 + i], 0, UINT16_MAX, &words[i]))
			return "a register holds a number from 0 to 0xffff";

	for (int i = 0; i < count; i++) {
		place.slave->items[place.table][place.address + i] = words[i];
		place.slave->kinds[place.table][place.address + i] = ITEM_USED;
	}
	for (size_t i = 0; i < place.slave->profile.count; i++) {
		const struct urbus_modbus_field *field = &place.slave->profile.points[i].field;

		place.slave->is_fixed[i] |=
			field->table == place.table && field->address < place.address + count &&
			field->address + urbus_modbus_type_registers(field->type) > place.address;
	}
	return NULL;
}

static const char *set_kind(char **operands, enum item_kind kind)
{
	struct place place;

	if (!place_from(operands, &place))
		return NO_PLACE;
	place.slave->kinds[place.table][place.address] = kind;
	return NULL;
}

static const char *refuse(int count, char **operands)
{
	(void)count;
	return set_kind(operands, ITEM_REFUSED);
}

static const char *allow(int count, char **operands)
{
	(void)count;
	return set_kind(operands, ITEM_USED);
}

static const char *set_dead(const char *id, bool dead)
{
	struct slave *slave = slave_from(id);

	if (slave)
		slave->dead = dead;
	return slave ? NULL : NO_SLAVE;
}

static const char *kill_slave(int count, char **operands)
{
	(void)count;
	return set_dead(operands[0], true);
}

static const char *revive_slave(int count, char **operands)
{
	(void)count;
	return set_dead(operands[0], false);
}

static json_t *truth_of(const struct slave *slave)
{
	json_t *points = json_object();

	for (size_t i = 0; i < slave->profile.count; i++) {
		const struct modbus_point *point = &slave->profile.points[i];
		struct urbus_modbus_value value;
		int error = urbus_modbus_field_get(&point->field, 0,
						   slave->items[point->field.table], TABLE_SIZE,
						   &value);

		json_object_set_new(points, point->name,
				    error ? json_null() : json_field_value(&value));
	}
	return json_pack("{s:i, s:b, s:i, s:i, s:o}", "id", slave->id, "alive", !slave->dead,
			 "requests", slave->requests, "refusals", slave->refusals, "points",
			 points);
}

static const char *print_truth(int count, char **operands)
{
	json_t *all = json_array();

	(void)count;
	(void)operands;
	for (size_t id = 1; id <= UINT8_MAX; id++)
		if (slaves[id])
			json_array_append_new(all, truth_of(slaves[id]));
	print_json(all);
	return NULL;
}

const struct sim_command slave_commands[] = {
	{ "set", "ID POINT VALUE|none", "fix a point's value", 3, 3, set_point },
	{ "poke", "ID TABLE ADDRESS WORD...", "fix up to 16 registers", 4, 3 + MAX_POKED, poke },
	{ "refuse", "ID TABLE ADDRESS", "refuse each read that includes it", 3, 3, refuse },
	{ "allow", "ID TABLE ADDRESS", "answer such reads", 3, 3, allow },
	{ "kill", "ID", "stop answering", 1, 1, kill_slave },
	{ "revive", "ID", "answer again", 1, 1, revive_slave },
	{ "truth", "", "print all state as one line of JSON", 0, 0, print_truth },
	{}
};
