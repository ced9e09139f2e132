# SPDX-License-Identifier: GPL-2.0-only

SBOM := $(BUILD)/urbus.cdx.json

.PHONY: sbom write-sbom

sbom:
	@tools/deps sbom
	+@$(submake) -s write-sbom

write-sbom: userspace
	@tools/sbom/fetch-schema
	@/usr/bin/python3 -B -W ignore::DeprecationWarning tools/sbom/sbom.py $(VERSION) \
		$(URBUS_CACHE)/cyclonedx $(SBOM) $(PROGRAMS) $(LIB)/$(liburbus_soname)
