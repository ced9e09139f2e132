#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# A test that passes by itself, though its programs are faulty. tools/sanitize/watch must fail it.
# shellcheck disable=SC2154
. selftests/lib/tap.sh

tap_run faulty overflow
tap_ok 'a command is expected to fail' test "$status" -ne 0

faulty undefined &>/dev/null &
wait
tap_pass 'nobody looks at a background command'

faulty leak >"$tap_tmp/ready" 2>/dev/null &
tap_ok 'a daemon is left running' tap_await test -s "$tap_tmp/ready"
tap_done
