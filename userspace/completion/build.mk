# SPDX-License-Identifier: GPL-2.0-only

COMPLETIONDIR ?= $(PREFIX)/share/bash-completion/completions
INSTALL += install-completion

.PHONY: install-completion
install-completion:
	install -D -m 644 userspace/completion/urbus.bash $(DESTDIR)$(COMPLETIONDIR)/urbus
	ln -sf urbus $(DESTDIR)$(COMPLETIONDIR)/urbus-sim
