/* SPDX-License-Identifier: GPL-2.0-only */
/* The tables of faults and of held reports. Neither is written while all is well. */
#ifndef URBUSD_ECO_TABLES_H
#define URBUSD_ECO_TABLES_H

/* Detector 0 is the unit itself. A fault that has not ended has the end ECO_NEVER. */
#define ECO_FAULTS_SCHEMA								\
	"CREATE TABLE IF NOT EXISTS eco_faults (section TEXT NOT NULL COLLATE NOCASE,\n"	\
	"unit INTEGER NOT NULL, detector INTEGER NOT NULL, fault TEXT NOT NULL,\n"	\
	"start_ms INTEGER NOT NULL, end_ms INTEGER NOT NULL,\n"				\
	"marks_rows INTEGER NOT NULL, detail TEXT);"					\
	"CREATE INDEX IF NOT EXISTS eco_faults_of ON eco_faults "			\
	"(section, unit, detector, end_ms);"						\
	"CREATE INDEX IF NOT EXISTS eco_faults_by_start ON eco_faults (start_ms);"

/* @time_ms is when the report came, and @start_ms what its unit made of the time. */
#define ECO_HELD_SCHEMA									\
	"CREATE TABLE IF NOT EXISTS eco_held (time_ms INTEGER NOT NULL,\n"		\
	"section TEXT NOT NULL COLLATE NOCASE, unit INTEGER NOT NULL,\n"		\
	"batch INTEGER NOT NULL, reason TEXT NOT NULL, detector INTEGER NOT NULL,\n"	\
	"start_ms INTEGER NOT NULL, length INTEGER NOT NULL, seconds INTEGER NOT NULL,\n"	\
	"count INTEGER NOT NULL, occupied_ms INTEGER NOT NULL, day INTEGER NOT NULL,\n"	\
	"interval INTEGER NOT NULL,\n"							\
	"UNIQUE (section, unit, start_ms, detector, length, count, occupied_ms));"	\
	"CREATE INDEX IF NOT EXISTS eco_held_of ON eco_held (section, unit, batch);"	\
	"CREATE INDEX IF NOT EXISTS eco_held_by_time ON eco_held (time_ms);"

/* For an export's columns; place.c has the function. */
#define ECO_PLACE_COLUMNS								\
	"eco_place(section, unit, detector, 'street') AS street,\n"			\
	"eco_place(section, unit, detector, 'lane') AS lane,\n"				\
	"eco_place(section, unit, detector, 'direction') AS direction,\n"		\
	"eco_place(section, unit, detector, 'latitude') AS latitude,\n"			\
	"eco_place(section, unit, detector, 'longitude') AS longitude"

#endif /* URBUSD_ECO_TABLES_H */
