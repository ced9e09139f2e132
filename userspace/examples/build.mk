# SPDX-License-Identifier: GPL-2.0-only
# The examples are built, for the tests and the demo, but not installed.

ALL += $(BIN)/read_frames $(BIN)/watch_value

$(BIN)/read_frames: $(call objects,userspace/examples/read_frames.c)
	$(link)

$(BIN)/watch_value: $(call objects,userspace/examples/watch_value.c) $(LIBURBUS)
	$(link)
