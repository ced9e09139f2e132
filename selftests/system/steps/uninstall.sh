# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154

follow remove-source
