# SPDX-License-Identifier: GPL-2.0-only
# Debian packages, and the proof that both ways of installing work on a fresh system.

ROUTES ?= packages source

GOALS ?= demo test deb

.PHONY: deb test-install test-debian-13

deb:
	@tools/deps deb
	@tools/packaging/build-debs $(VERSION)

test-install: $(if $(filter packages,$(ROUTES)),deb)
	@tools/deps fresh-root
	@tools/packaging/prove $(ROUTES)

test-debian-13:
	@tools/deps fresh-root
	@tools/packaging/debian-13 $(GOALS)
