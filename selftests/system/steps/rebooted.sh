# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
# After a reboot, with no command given.

eventually 'the store has outlived the reboot' 'A-1c09 .*reserved' urbus status bays
urbus parking open A-1c09 >/dev/null
ten_bays_are_free 'the sensors are polled again'
tap_is 'no unit has failed' "$(systemctl list-units --no-legend --state=failed)" ''
tap_like 'the core is among the modules that every boot loads' \
	"$(SYSTEMD_LOG_LEVEL=debug SYSTEMD_LOG_TARGET=console /lib/systemd/systemd-modules-load 2>&1)" \
	"Module 'urbus' is already loaded"
