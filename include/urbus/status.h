/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Words for protocols and outcomes. No string is NULL. */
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

/* Room for what urbus_record_cause() writes. */
#define URBUS_CAUSE_SIZE	128

/**
 * urbus_record_cause() - say why an exchange ended as it did
 * @record: a result or a poll record
 * @text: room for the phrase, which may be used
 *
 * This says more than urbus_status_cause() where the record has a detail, such
 * as the value that a device kept in place of the one that was written.
 *
 * Return: a phrase for the user, which is static or in @text.
 */
const char *urbus_record_cause(const struct urbus_record *record, char text[URBUS_CAUSE_SIZE]);

/**
 * urbus_record_cure() - say what to do about the outcome of an exchange
 * @record: a result or a poll record
 *
 * Return: a static phrase for the user; empty for a success.
 */
const char *urbus_record_cure(const struct urbus_record *record);

/**
 * urbus_detail_name() - name a record's detail in one word, for programs and logs
 * @detail: &enum urbus_detail
 *
 * Return: a word such as "other-value", "none" or "unknown".
 */
const char *urbus_detail_name(unsigned int detail);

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
