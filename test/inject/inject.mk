# The library that makes a real daemon's calls fail, and the tool that switches it.

FORWARDERS ?= bridge tc dpdk
INJECTOR   := $(BUILD)/test/inject/preload.so $(BUILD)/test/inject/inject

$(BUILD)/obj/test/inject/preload.o: override CFLAGS += -fPIC -U_FORTIFY_SOURCE

$(BUILD)/test/inject/preload.so: $(BUILD)/obj/test/inject/preload.o
	@mkdir -p $(@D)
	@$(CC) $(LDFLAGS) -shared -o $@ $<

$(BUILD)/test/inject/inject: $(BUILD)/obj/test/inject/inject.o $(call plain_archives,common lib)
	@mkdir -p $(@D)
	@$(call link,$(COMMON_LIBS))

test-inputs: $(if $(filter test/inject/%,$(CHOSEN_TESTS)),$(INJECTOR))

.PHONY: inject

inject: all ## Fail each allocation and netlink request of a real daemon in turn (FORWARDERS=...)
	@$(NEED) test
	@$(MAKE) $(INJECTOR)
	@printf '%s\n' $(FORWARDERS) | BUILD=$(BUILD) xargs -P 3 -n 1 test/inject/run.sh
