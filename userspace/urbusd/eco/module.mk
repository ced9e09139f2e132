# SPDX-License-Identifier: GPL-2.0-only
eco_libs := -lcsv
