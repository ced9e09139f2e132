// SPDX-License-Identifier: GPL-2.0-only
/* Nothing on the wire, and no poll list, holds up a real-time task for long. */
// selftest: timeout=400

#include "fixture.h"
#include "latency.h"

WITH_PROTOCOL(modbus);
WITH_PROTOCOL(cpxb);

TEST_F_TIMEOUT(bus, no_load_delays_a_real_time_task, 600)
{
	for (unsigned int load = 0; latency_load_name(load); load++) {
		long long delay_ns = latency_under(load, variant->protocol->ldisc);

		TH_LOG("%4lld us: %s", delay_ns / NS_PER_US, latency_load_name(load));
		EXPECT_GE(LATENCY_LIMIT_NS * kernel_slowness(), delay_ns);
	}
}

TEST_HARNESS_MAIN
