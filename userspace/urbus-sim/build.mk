# SPDX-License-Identifier: GPL-2.0-only

$(eval $(call program,urbus-sim,jansson inih libuv))
