# SPDX-License-Identifier: GPL-2.0-only
# The manual as HTML, and the man pages that are written as reStructuredText.

generated_man_pages := $(BUILD)/man/urbusd.conf.5 $(BUILD)/man/urbus-port.conf.5
ALL += $(generated_man_pages)
INSTALL += install-generated-man-pages

$(BUILD)/man/%.5: Documentation/%.rst $(wildcard Documentation/keys/*.rst)
	$(call say,MAN,$@)
	@mkdir -p $(@D)
	$(Q)/usr/bin/rst2man --strict $< $@

.PHONY: htmldocs html-manual install-generated-man-pages

install-generated-man-pages: $(generated_man_pages)
	install -D -m 644 -t $(DESTDIR)$(MANDIR)/man5 $^

htmldocs:
	@tools/deps lint
	+@$(MAKE) html-manual
	@echo 'The manual is at $(BUILD)/html/index.html'

# Every page is read anew, since a link can be broken by a change to its target.
html-manual:
	+@$(MAKE) -s $(URBUS_CACHE)/linux-6.12/release
	$(Q)KERNEL_DOC=$(URBUS_CACHE)/linux-6.12/build/scripts/kernel-doc /usr/bin/python3 -B \
		-m sphinx -q -E -W --keep-going -d $(BUILD)/doctrees Documentation $(BUILD)/html
