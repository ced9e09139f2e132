/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Words for protocols and outcomes. Every string is static, and none is NULL. */
#ifndef URBUS_STATUS_H
#define URBUS_STATUS_H

#include <linux/urbus.h>

#ifdef __cplusplus
extern "C" {
#endif

/**
 * urbus_protocol_name() - name a protocol
 * @protocol: &enum urbus_protocol
 *
 * Return: "cpxb", "modbus" or "unknown".
 */
const char *urbus_protocol_name(unsigned int protocol);

/**
 * urbus_status_name() - name a status in one word, for programs and logs
 * @status: &enum urbus_status
 *
 * Return: a word such as "timeout", or "unknown".
 */
const char *urbus_status_name(unsigned int status);

/**
 * urbus_status_cause() - say what a status means
 * @status: &enum urbus_status
 *
 * Return: a phrase for the user.
 */
const char *urbus_status_cause(unsigned int status);

/**
 * urbus_status_cure() - say what to do about a status
 * @status: &enum urbus_status
 *
 * Return: a phrase for the user; empty for a success.
 */
const char *urbus_status_cure(unsigned int status);

/**
 * urbus_exception_name() - name a Modbus exception
 * @code: the one data byte of a reply with %URBUS_STATUS_EXCEPTION
 *
 * Return: a phrase such as "illegal data address".
 */
const char *urbus_exception_name(unsigned int code);

#ifdef __cplusplus
}
#endif

#endif /* URBUS_STATUS_H */
