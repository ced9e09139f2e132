# SPDX-License-Identifier: GPL-2.0-only
# Goals that boot one VM.

KERNEL ?= $(lastword $(KERNELS))
export BUILD

vm_run = tools/vm/run --kernel $(KERNEL) $(VMFLAGS)

.PHONY: vm-ready vm shell demo

vm-ready:
	@tools/deps vm
	+@$(submake) userspace $(VM_PROGRAMS) modules-$(KERNEL) >&2

# CMD travels in the environment, so that its quotes and dollar signs arrive as typed.
unexport CMD
vm: export VM_COMMAND := $(value CMD)
vm: vm-ready
	$(if $(value CMD),,$(error usage: make vm CMD='COMMAND'))
	@$(vm_run) -- bash -c "$$VM_COMMAND"

shell: vm-ready
	@$(vm_run) --shell

demo: vm-ready
	@$(vm_run) -- tools/demo/run
