#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# selftest: timeout=400
. selftests/ports/common.sh

check_server libmodbus /dev/ttyRS0a /dev/ttyRS0b
check_server pymodbus /dev/ttyRS0a /dev/ttyRS0b
tap_done
