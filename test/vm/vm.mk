# `make test-vm`: each test/vm/vm_*.sh, one after another. They boot guests, which have two cores.

VM_IMAGE ?= $(BUILD)/vm
VM_TESTS := $(foreach test,$(sort $(wildcard test/vm/vm_*.sh)),$(if \
                $(findstring $(or $(TESTS),vm_),$(test)),$(test)))
ifdef QUICK
VM_TESTS := $(shell grep -Lx '. Not run with QUICK=1\.' $(VM_TESTS) </dev/null)
endif

$(VM_IMAGE)/initramfs: test/vm/image.sh test/vm/initramfs.sh
	@echo "  IMAGE $(@D)"
	@test/vm/image.sh $(@D)

.PHONY: test-vm vm-inputs

# Other makefiles add what their scripts need.
vm-inputs: test-programs $(VM_IMAGE)/initramfs
	@:

vm-inputs: $(addprefix $(BUILD)/test/dataplane/test_kernel_,access_vlans bridge_settings faults hardware)

test-vm: ## Run daemons on emulated PCI NICs and Debian's kernel (QUICK=1: five minutes of it)
	@$(NEED) build test vm install $(if $(QUICK),,deb)
	@$(MAKE) -j$(JOBS) vm-inputs
	@BUILD=$(BUILD) VM_IMAGE=$(VM_IMAGE) LIMIT_S=3600 test/run.sh $(VM_TESTS)
