/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * liburbus: CPXB and Modbus RTU buses, through the urbus line disciplines.
 *
 * A function that can fail returns a negative errno value. The library prints
 * nothing and has no global state; an object is used by one thread at a time.
 */
#ifndef URBUS_URBUS_H
#define URBUS_URBUS_H

#include <urbus/bus.h>
#include <urbus/counters.h>
#include <urbus/cpxb.h>
#include <urbus/eco.h>
#include <urbus/events.h>
#include <urbus/frame.h>
#include <urbus/indra.h>
#include <urbus/list.h>
#include <urbus/modbus.h>
#include <urbus/settings.h>
#include <urbus/status.h>
#include <urbus/ttim.h>

#ifdef __cplusplus
extern "C" {
#endif

/**
 * urbus_version() - the version of the library in use
 *
 * Return: a static string such as "1.0.0".
 */
const char *urbus_version(void);

#ifdef __cplusplus
}
#endif

#endif /* URBUS_URBUS_H */
