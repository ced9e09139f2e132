# SPDX-License-Identifier: GPL-2.0-only
ttim_needs := meters bus
