# SPDX-License-Identifier: GPL-2.0-only
# Reads one test's TAP and, given its exit status, prints: PASSED FAILED [REASON]

/^1\.\.[0-9]+/ { plans++; planned = substr($1, 4) + 0 }
/^not ok( |$)/ { failed++ }
/^ok( |$)/ { if (toupper($0) ~ /# *(SKIP|XFAIL|TODO)/) skipped++; else passed++ }
/^Bail out!/ { bailed = 1 }

END {
	ran = passed + failed + skipped
	if (status == 124)
		fault = "time limit"
	else if (status == 125)
		fault = "kernel warning or crash"
	else if (bailed)
		fault = "bailed out"
	else if (plans != 1)
		fault = plans ? "several plans" : "no plan"
	else if (ran != planned || !ran)
		fault = "ran " ran " of " planned " cases"
	else if (status && !failed && !skipped)
		fault = "exit status " status

	reason = fault ? fault : failed ? failed " failed" : skipped ? skipped " skipped" : ""
	print passed + 0, failed + skipped + (fault != ""), reason
}
