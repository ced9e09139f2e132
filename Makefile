# SPDX-License-Identifier: GPL-2.0-only
# `make help` lists the targets. Each component describes itself in a build.mk.

VERSION := 0.2.0

BUILD ?= build
PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
MANDIR ?= $(PREFIX)/share/man
PKG_CONFIG ?= pkg-config
CFLAGS ?= -O2 -g
WERROR ?= -Werror
FORTIFY ?= -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2

OBJ := $(BUILD)/obj
BIN := $(BUILD)/bin
LIB := $(BUILD)/lib

# What the code needs, apart from the CPPFLAGS, CFLAGS, LDFLAGS and LDLIBS that belong to the user.
# A 32-bit appliance, too, must outlive 2038 and a store of 2 GiB.
URBUS_CPPFLAGS := -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -D_TIME_BITS=64 \
	-DURBUS_VERSION='"$(VERSION)"' -Iinclude -Iinclude/uapi -Iuserspace/common
URBUS_CFLAGS := -std=gnu11 -Wall -Wextra $(WERROR) -fPIC -fstack-protector-strong \
	-fstack-clash-protection -ffunction-sections -fdata-sections
# Fortifying needs an optimising build. A distribution's own level stands.
URBUS_CFLAGS += $(if $(findstring _FORTIFY_SOURCE,$(CPPFLAGS) $(CFLAGS)),,\
	$(if $(filter-out -O0,$(lastword $(filter -O%,$(CFLAGS)))),$(FORTIFY)))
URBUS_LDFLAGS := -Wl,-z,relro,-z,now -Wl,--as-needed,--gc-sections

# A build.mk appends to these.
ALL :=		# built by `make`
PROGRAMS :=	# built by `make` and installed in BINDIR
INSTALL :=	# phony targets that install anything else
VM_PROGRAMS :=	# built only for the tests, the demo and the VM

# $(call objects,SOURCES) names the objects of C files. Set EXTRA_CPPFLAGS on objects, and
# EXTRA_LDLIBS on programs, for the flags that only they need.
objects = $(patsubst %.c,$(OBJ)/%.o,$(1))

# A program finds the library of its own tree, built or installed.
RPATH ?= -Wl,-rpath,'$$ORIGIN/../lib'

Q := $(if $(V),,@)
say = $(if $(V),,@printf '  %-7s %s\n' '$(1)' '$(2)')

# The recipe that links a program from its prerequisites.
define link
$(call say,LD,$@)
@mkdir -p $(@D)
$(Q)$(CC) $(CFLAGS) -pie $(URBUS_LDFLAGS) $(RPATH) $(LDFLAGS) -o $@ \
	$(filter %.o,$^) $(filter %.a,$^) $(filter %.so,$^) $(EXTRA_LDLIBS) $(LDLIBS)
endef

# Goals that install packages build in a second make, whose pkg-config calls then succeed.
submake = $(MAKE) $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

MAKEFLAGS += --no-builtin-rules --no-print-directory
.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all userspace install install-userspace deps check-deps clean help FORCE

$(OBJ)/%.o: %.c
	$(call say,CC,$<)
	@mkdir -p $(@D)
	$(Q)$(CC) $(URBUS_CPPFLAGS) $(EXTRA_CPPFLAGS) $(CPPFLAGS) $(URBUS_CFLAGS) $(CFLAGS) \
		-MMD -MP -c -o $@ $<

# These come first: they set LIBURBUS, COMMON and PROTOCOL, which the others link with.
include userspace/lib/build.mk userspace/common/build.mk
include $(filter-out userspace/lib/% userspace/common/%,$(wildcard userspace/*/build.mk))
include $(wildcard tools/*/build.mk)
include selftests/build.mk
-include $(shell find $(OBJ) -name '*.d' 2>/dev/null)

all: check-deps userspace modules-if-possible

userspace: $(ALL) $(PROGRAMS)

deps:
	@tools/deps build

check-deps:
	@tools/deps --check build

install: install-userspace install-modules-if-possible

install-userspace: userspace $(INSTALL)
	install -D -m 644 include/uapi/linux/urbus.h $(DESTDIR)$(INCLUDEDIR)/linux/urbus.h
	install -D -t $(DESTDIR)$(BINDIR) $(PROGRAMS)
	$(Q)for page in $(wildcard Documentation/man/*.[1-8]); do \
		install -D -m 644 -t "$(DESTDIR)$(MANDIR)/man$${page##*.}" "$$page" || exit; \
	done
	$(if $(DESTDIR),,if [ "$$(id -u)" = 0 ]; then ldconfig; fi)

clean:
	rm -rf $(BUILD)

help:
	@echo 'make            build userspace, and the modules if KDIR has kernel headers'
	@echo '                URBUSD_MODULES="eco indra" builds a daemon with only those devices'
	@echo 'make deps       install the Debian packages that userspace needs'
	@echo 'make modules    build the modules against KDIR ($(KDIR))'
	@echo 'make install    install everything; takes DESTDIR, PREFIX and KDIR'
	@echo 'make uninstall  remove what make install put there'
	@echo 'make deb        build the Debian packages'
	@echo 'make demo       show both line disciplines at work in a VM'
	@echo 'make test       run the selftests; T=AREA[/NAME] and KERNELS=6.12 narrow them'
	@echo 'make bench      run the benchmarks; B=bus narrows them'
	@echo 'make shell      open a shell in the VM'
	@echo "make vm         run CMD='...' in the VM"
	@echo 'make htmldocs   build the manual, into $(BUILD)/html'
	@echo 'make lint       run the static checks'
	@echo 'make clean      remove BUILD ($(BUILD))'
	@echo 'Documentation/testing.rst has the long checks: test-debug, fuzz, sanitize and more.'
