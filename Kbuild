# SPDX-License-Identifier: GPL-2.0-only
# Outside a kernel tree there is no Kconfig, and everything is a module.
export CONFIG_URBUS := m
export CONFIG_URBUS_CPXB := m
export CONFIG_URBUS_MODBUS := m
export CONFIG_RS485_SIM := m

obj-m += drivers/
