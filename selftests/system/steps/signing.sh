# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash disable=SC2154
# Signatures, and a kernel that insists on them. No key is enrolled here.

if [[ -d /var/lib/dkms/urbus ]]; then
	signer='DKMS module signing key'
else
	signer='install test'
	as installer "cd urbus && openssl req -x509 -newkey rsa:2048 -nodes -subj '/CN=$signer' \
		-keyout signing.key -outform DER -out signing.der" 2>/dev/null
	follow sign
fi
for module in urbus n_cpxb n_modbus rs485_sim; do
	tap_is "$module is signed" "$(modinfo -F signer $module)" "$signer"
done

systemctl stop urbus-mbtcp@plant urbus-attach@plant
rmmod n_modbus
tap_ok 'a signed module loads' modprobe n_modbus
rmmod n_modbus
echo 1 >/sys/module/module/parameters/sig_enforce
refused 'under sig_enforce, a key that is not enrolled' plant 'does not trust the signature'
systemctl reset-failed
