# SPDX-License-Identifier: GPL-2.0-only
parking_needs := bus
parking_libs := -lcsv
