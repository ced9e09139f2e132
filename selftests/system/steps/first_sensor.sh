# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
# The manual's way to a polled sensor.

follow simulate
follow attach
tap_like 'a sensor answers' "$output" 'SP3.*free'
follow poll
ten_bays_are_free 'the daemon polls ten sensors, for a member of the group'
follow bridges
tap_ok 'a bay is reserved, for the next boot to find' urbus parking reserve A-1c09
