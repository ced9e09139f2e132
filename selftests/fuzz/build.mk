# SPDX-License-Identifier: GPL-2.0-only
# Each target is built twice: with libFuzzer for `make fuzz`, and with a main() that only replays.

FUZZ_SECONDS ?= 600
FUZZ ?= $(fuzz_targets)

fuzz_targets := $(basename $(notdir $(wildcard selftests/fuzz/targets/*.c)))
fuzz_programs = $(addprefix $(BUILD)/selftests/fuzz/,$(1))
fuzz_rig = $(call objects,$(1:%=selftests/fuzz/rig/%.c))
fuzz_includes := -Iselftests/fuzz -Iuserspace/urbusd -Iuserspace/urbus-mbtcp \
	-Iuserspace/urbus-gtfs -isystem $(gtfs_generated)

$(OBJ)/selftests/fuzz/%.o: EXTRA_CPPFLAGS = $(fuzz_includes)
$(LINT)/selftests/fuzz/%.tidy: TEST_CPPFLAGS += $(fuzz_includes)
$(LINT)/selftests/fuzz/rig/loop.c.checkpatch: EXCUSED = MACRO_WITH_FLOW_CONTROL SPACING
$(LINT)/selftests/fuzz/rig/buses.c.checkpatch: EXCUSED = MACRO_ARG_REUSE
$(LINT)/selftests/fuzz/rig/process.c.checkpatch: EXCUSED = STATIC_CONST_CHAR_ARRAY

ifdef LIBFUZZER
# Only the product's own paths are worth seeking, and counting.
$(filter-out %/framer.o,$(call objects,$(wildcard selftests/fuzz/*/*.c))): \
	override CFLAGS += -fno-sanitize=fuzzer-no-link

# A shared library would have to leave the sanitizers' symbols undefined.
fuzz_library := $(OBJ)/liburbus.a
$(call fuzz_programs,$(filter-out %_framer,$(fuzz_targets))): $(call fuzz_rig,mutator)
$(call fuzz_programs,$(fuzz_targets)): private URBUS_LDFLAGS += -fsanitize=fuzzer
# The rig's stand-ins come first, and so replace the library's calls of the same names.
$(call fuzz_programs,$(fuzz_targets)): private URBUS_LDFLAGS += -Wl,--allow-multiple-definition

$(fuzz_library): $(liburbus_objects)
	$(Q)rm -f $@ && $(AR) rcs $@ $^
else
fuzz_library := $(LIBURBUS)
$(call fuzz_programs,$(fuzz_targets)): $(call fuzz_rig,replay)
TEST_HELPERS += $(if $(filter selftests/fuzz/%,$(TESTS)),$(call fuzz_programs,$(fuzz_targets)))
endif

$(OBJ)/selftests/fuzz/clock.o: userspace/common/system/clock.c
	@mkdir -p $(@D)
	$(Q)$(CC) $(URBUS_CPPFLAGS) -Dclock_gettime=fuzz_clock_gettime $(URBUS_CFLAGS) $(CFLAGS) \
		-MMD -MP -c -o $@ $<

fuzz_world := $(call fuzz_rig,loop streams buses steps) $(OBJ)/selftests/fuzz/clock.o
fuzz_daemon := $(filter-out %/main.o,$(call urbusd_objects_of,$(urbusd_devices))) \
	$(BUILD)/generated/urbusd-modules.o $(fuzz_world)

# The framers' rig counts the basic blocks that the protocol code runs.
fuzz_protocol := $(patsubst drivers/%.c,$(OBJ)/selftests/fuzz/%.o,$(wildcard drivers/protocol/*.c))
$(fuzz_protocol): $(OBJ)/selftests/fuzz/%.o: drivers/%.c
	@mkdir -p $(@D)
	$(Q)$(CC) $(URBUS_CPPFLAGS) $(URBUS_CFLAGS) $(CFLAGS) -fsanitize-coverage=trace-pc \
		-MMD -MP -c -o $@ $<

fuzz_framers := $(call fuzz_programs,cpxb_framer modbus_framer)
$(fuzz_framers): private URBUS_LDFLAGS += -Wl,--wrap=__sanitizer_cov_trace_pc
$(fuzz_framers): $(call fuzz_rig,framer) $(fuzz_protocol)
$(filter-out $(fuzz_framers),$(call fuzz_programs,$(fuzz_targets))): $(PROTOCOL)
$(call fuzz_programs,mbtcp): $(filter-out %/main.o,$(urbus-mbtcp_objects)) $(fuzz_world)
fuzz_gtfs := $(call fuzz_programs,gtfs_files gtfs_feed)
$(fuzz_gtfs): $(call fuzz_rig,transit) $(gtfs_messages).o $(filter $(addprefix $(OBJ)/userspace/urbus-gtfs/, \
	base/% timetable/% departures/% realtime/% config.o panels/layout.o panels/plan.o), \
	$(urbus-gtfs_objects))
$(fuzz_gtfs): private LDLIBS += $(shell $(PKG_CONFIG) --libs libprotobuf-c libzip)
$(call fuzz_rig,transit) $(fuzz_gtfs:$(BUILD)/selftests/fuzz/%=$(OBJ)/selftests/fuzz/targets/%.o): \
	$(gtfs_messages).h
$(call fuzz_programs,config): $(fuzz_daemon)
$(call fuzz_programs,eco indra control devices): $(fuzz_daemon) $(call fuzz_rig,site client)

$(call fuzz_programs,$(fuzz_targets)): private RPATH = -Wl,-rpath,'$$ORIGIN/../../lib'
$(call fuzz_programs,$(fuzz_targets)): private EXTRA_LDLIBS = -Wl,--wrap=read_text_file \
	$(shell $(PKG_CONFIG) --libs sqlite3 jansson inih libsystemd libnl-genl-3.0) -lcsv -lm
$(call fuzz_programs,$(fuzz_targets)): $(BUILD)/selftests/fuzz/%: \
		$(OBJ)/selftests/fuzz/targets/%.o $(call fuzz_rig,script process) $(COMMON) $(fuzz_library)
	$(link)

fuzz_cflags := -O1 -g -U_FORTIFY_SOURCE -fno-sanitize-recover=all \
	-fsanitize=fuzzer-no-link,address,undefined,float-cast-overflow

.PHONY: fuzz fuzz-programs
fuzz-programs: $(call fuzz_programs,$(filter $(fuzz_targets),$(FUZZ)))

fuzz:
	$(if $(filter-out $(fuzz_targets),$(FUZZ)),$(error FUZZ takes some of: $(fuzz_targets)))
	@tools/deps fuzz
	+@$(submake) -s BUILD=$(BUILD)/fuzz LIBFUZZER=1 CC=clang WERROR= CFLAGS='$(fuzz_cflags)' \
		fuzz-programs
	@/usr/bin/python3 -B selftests/fuzz/run.py $(BUILD)/fuzz $(FUZZ_SECONDS) $(FUZZ)
