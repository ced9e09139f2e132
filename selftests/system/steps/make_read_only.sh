# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
# Moves the state directories to a disk of their own, for a boot with a read-only root.

follow read-only-root
