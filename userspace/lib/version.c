// SPDX-License-Identifier: LGPL-2.1-or-later
#include <urbus/urbus.h>

const char *urbus_version(void)
{
	return URBUS_VERSION;
}
