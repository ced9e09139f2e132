# SPDX-License-Identifier: GPL-2.0-only

PROTOC_C ?= protoc-c

gtfs_packages := libprotobuf-c libcurl libzip jansson inih
gtfs_generated := $(BUILD)/generated/gtfs
gtfs_messages := $(gtfs_generated)/messages.pb-c
gtfs_needs := libprotobuf-c-dev protobuf-c-compiler libcurl4-openssl-dev libzip-dev

# Without the compiler of the messages, it is left out as it is without a library.
$(eval $(call optional_program,urbus-gtfs,$(gtfs_packages) \
	$(if $(shell command -v $(PROTOC_C)),,no-protoc-c),$(gtfs_needs)))

$(gtfs_messages).c $(gtfs_messages).h &: userspace/urbus-gtfs/realtime/messages.proto
	$(call say,PROTOC,$<)
	@mkdir -p $(gtfs_generated)
	$(Q)$(PROTOC_C) --proto_path=$(<D) --c_out=$(gtfs_generated) $<

$(gtfs_messages).o: EXTRA_CPPFLAGS = $(shell $(PKG_CONFIG) --cflags libprotobuf-c)
$(urbus-gtfs_objects): $(gtfs_messages).h
$(urbus-gtfs_objects): EXTRA_CPPFLAGS += -isystem $(gtfs_generated)
$(BUILD)/lint/userspace/urbus-gtfs/%.tidy: TEST_CPPFLAGS += -isystem $(gtfs_generated)

ifdef urbus-gtfs_objects
$(BIN)/urbus-gtfs: $(gtfs_messages).o
$(BIN)/urbus-gtfs: private EXTRA_LDLIBS += -lcsv -pthread
endif
