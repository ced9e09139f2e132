# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
# Installing the packages, with DKMS building for real.

listening=$(ss -Hltun | sort)
follow install-packages
tap_like 'DKMS has built and installed the modules' "$(dkms status)" \
	"urbus/.*$(uname -r).*: installed"
tap_is 'no port has been opened' "$(ss -Hltun | sort)" "$listening"
tap_is 'no service runs, or has failed' \
	"$(systemctl list-units --no-legend --state=active,activating,failed 'urbus*')" ''
