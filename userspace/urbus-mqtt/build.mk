# SPDX-License-Identifier: GPL-2.0-only

$(eval $(call optional_program,urbus-mqtt,libmosquitto sqlite3 jansson,libmosquitto-dev))
