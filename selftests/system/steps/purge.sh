# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154

follow remove-packages
tap_like 'purging says that the database is kept' "$output" 'kept in /var/lib/urbus'
