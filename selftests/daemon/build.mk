# SPDX-License-Identifier: GPL-2.0-only
TEST_HELPERS += $(if $(filter selftests/daemon/%,$(TESTS)),$(URBUSD_TCP))
