# The library that makes a real daemon's calls fail, and the tool that switches it.

FORWARDERS ?= bridge tc dpdk
INJECTOR   := $(BUILD)/test/system/inject_preload.so $(BUILD)/test/system/inject

$(BUILD)/obj/test/system/inject_preload.o: override CFLAGS += -fPIC -U_FORTIFY_SOURCE

$(BUILD)/test/system/inject_preload.so: $(BUILD)/obj/test/system/inject_preload.o
	@mkdir -p $(@D)
	@$(CC) $(LDFLAGS) -shared -o $@ $<

$(BUILD)/test/system/inject: $(BUILD)/obj/test/system/inject.o $(call plain_archives,common lib)
	@mkdir -p $(@D)
	@$(call link,$(COMMON_LIBS))

test-inputs: $(if $(filter %/test_inject.sh,$(CHOSEN_TESTS)),$(INJECTOR))

.PHONY: inject

inject: all ## Fail each allocation and netlink request of a real daemon in turn (FORWARDERS=...)
	@$(NEED) test
	@$(MAKE) $(INJECTOR)
	@printf '%s\n' $(FORWARDERS) | BUILD=$(BUILD) xargs -P 3 -n 1 test/system/inject_run.sh
