# SPDX-License-Identifier: GPL-2.0-only
# The userspace tests on a build of their own, with ASan, UBSan and the library's line counts.

# The kernel's tests and the tools' are left out, and so are those that install a plain build.
unsanitized := abi/compat_test.c bus/% correctness/% ports/% roles/%.c rs485_sim/% security/% \
	stress/% tools/% library/install_test.sh system/units_test.sh
sanitized_tests = $(filter-out $(addprefix selftests/,$(unsanitized)),$(TESTS))
# Fortified functions would hide their accesses from ASan.
sanitized_cflags := -O1 -g -fsanitize=address,undefined,float-cast-overflow,bounds-strict \
	-fno-sanitize-recover=all -fno-omit-frame-pointer -U_FORTIFY_SOURCE
sanitized_make = $(submake) -s BUILD=$(BUILD)/sanitize INSTRUMENTED=1 KERNELS=$(KERNEL) \
	CFLAGS='$(sanitized_cflags)' T='$(sanitized_tests)'

.PHONY: sanitize coverage-library instrumented-test

sanitize:
	$(if $(sanitized_tests),,$(error T names no test of userspace))
	@tools/deps test
	+@$(sanitized_make) instrumented-test

coverage-library: sanitize
	@tools/deps coverage
	@BUILD=$(BUILD)/sanitize tools/sanitize/coverage

ifdef INSTRUMENTED
$(liburbus_objects): URBUS_CFLAGS += --coverage
$(LIB)/$(liburbus_soname): private URBUS_LDFLAGS += --coverage

# The harness ends each case with _exit(), which would skip the leak check and lose the counts.
$(OBJ)/selftests/%_test.o: URBUS_CFLAGS += -D_exit=exit

$(BIN)/faulty: $(call objects,tools/sanitize/faulty.c)
	$(link)

instrumented-test:
	+@$(submake) -s $(TEST_NEEDS) $(BIN)/faulty $(call vm_needs,$(KERNELS))
	@KERNELS='$(KERNELS)' V='$(V)' tools/sanitize/run $(TESTS)
endif
