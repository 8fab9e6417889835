# `make test-debian13`: other targets, in a root of Debian 13 that is kept until `make clean`.

DEBIAN13 := $(BUILD)/debian13
TARGETS  ?= all test test-vm

$(DEBIAN13):
	@$(NEED) debian13
	@echo "  ROOT  $@"
	@test/debian13/bootstrap.sh $@

.PHONY: test-debian13

test-debian13: | $(DEBIAN13) ## Build and test on Debian 13, with DPDK 24.11 (TARGETS='all test test-vm')
	@$(NEED) debian13
	@test/debian13/enter.sh $(DEBIAN13) make --keep-going WERROR=1 $(TARGETS)
