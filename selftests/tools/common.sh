# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Runs the test runner on small tests made for the purpose.
. selftests/lib/tap.sh

# The guest sees the build folder, but not the host's /tmp.
samples=$(mktemp -d "$BUILD/samples.XXXXXX")
trap 'rm -rf "$samples" "$tap_tmp"' EXIT

# run_sample MARKER SCRIPT
run_sample() {
	printf '# selftest: %s\n%s\n' "$1" "$2" >"$samples/sample_test.sh"
	tap_run env V= LOGS="$samples" KERNELS="${KERNELS##* }" \
		tools/test/run "$samples/sample_test.sh"
}

# passes NAME MARKER SCRIPT
passes() {
	run_sample "$2" "$3"
	tap_like "$1 passes" "$status $stdout" '^0 PASS .*[1-9] passed, 0 failed$'
}

# fails NAME REASON MARKER SCRIPT
fails() {
	run_sample "$3" "$4"
	tap_like "$1 fails" "$status $stdout" "^1 .*FAIL .*\($2\).* passed, 1 failed$"
}
