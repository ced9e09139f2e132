# SPDX-License-Identifier: GPL-2.0-only
# Goals that boot one VM.

KERNEL ?= $(lastword $(KERNELS))
export BUILD

vm_run = tools/vm/run --kernel $(KERNEL) $(VMFLAGS)

# $(call vm_needs,SERIES...)
vm_needs = userspace $(VM_PROGRAMS) \
	$(foreach series,$(1),modules-$(series) $(BUILD)/vm/$(series)/busy_9p.ko)

$(BUILD)/vm/%/busy_9p.ko: tools/vm/busy_9p/busy_9p.c $(URBUS_CACHE)/linux-%/release
	$(call say,KBUILD,$@)
	@mkdir -p $(@D) && ln -sf $(CURDIR)/$(<D)/* $(@D)
	+$(Q)$(call debian_kbuild,$*,$(@D),modules)
	@touch $@

.PHONY: vm-ready vm shell demo

vm-ready:
	@tools/deps vm
	+@$(submake) -s $(call vm_needs,$(KERNEL)) >&2

# CMD travels in the environment, so that its quotes and dollar signs arrive as typed.
unexport CMD
vm: export VM_COMMAND := $(value CMD)
vm: vm-ready
	$(if $(value CMD),,$(error usage: make vm CMD='COMMAND'))
	@$(vm_run) -- bash -c "$$VM_COMMAND"

shell: vm-ready
	@$(vm_run) --shell

demo:
	@tools/deps demo
	+@$(submake) -s $(call vm_needs,$(KERNEL)) >&2
	@tools/demo/run $(vm_run)
