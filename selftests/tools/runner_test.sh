#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# shellcheck disable=SC2016
# selftest: host
. selftests/tools/common.sh

passes 'a plan that comes first' host 'printf "1..2\nok 1 a\nok 2 b\n"'
passes 'a plan that comes last' host 'printf "ok 1 a\n1..1\n"'
fails 'a failed case' '1 failed' host 'printf "1..2\nok 1 a\nnot ok 2 b\n"'
fails 'a skipped case' '1 skipped' host 'printf "1..1\nok 1 a # SKIP no port\n"'
fails 'an expected failure' '1 skipped' host 'printf "1..1\nok 1 # XFAIL a\n"'
fails 'a skipped file' 'ran 0 of 0 cases' host 'echo "1..0 # SKIP"'
fails 'silence' 'no plan' host true
fails 'a missing plan' 'no plan' host 'echo ok 1 a'
fails 'an unmet plan' 'ran 1 of 2 cases' host 'printf "1..2\nok 1 a\n"'
fails 'a crash after the last case' 'exit status 137' host 'printf "1..1\nok 1\n"; kill -KILL $$'
fails 'a hang' 'time limit' 'host timeout=1' 'printf "1..1\nok 1\n"; sleep 600'

for check in 'tap_ok a false' 'tap_is a x "*"' 'tap_like a x ^y'; do
	fails "$check" '1 failed' host ". selftests/lib/tap.sh; $check; tap_done"
done
fails tap_bail 'bailed out' host '. selftests/lib/tap.sh; tap_pass a; tap_bail b; tap_done'

run_sample hots true
tap_like 'a misspelt marker is refused' "$status $stderr" "^1 .*unknown marker 'hots'"
tap_done
