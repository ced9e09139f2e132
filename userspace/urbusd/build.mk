# SPDX-License-Identifier: GPL-2.0-only

$(eval $(call program,urbusd,libuv sqlite3 jansson inih))
