# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154

follow remove-packages
tap_like 'purging says that the store is kept' "$output" 'store is kept in /var/lib/urbus'
