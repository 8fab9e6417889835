# The engine's tests run on a rig of net_ring devices, whose driver pkg-config does not list.

ENGINE_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard test/dataplane/test_engine*.c))

$(ENGINE_TESTS): $(BUILD)/san/test/dataplane/rig.o
$(ENGINE_TESTS): override LDFLAGS += -Wl,--no-as-needed -lrte_net_ring

# test/system/test_saturation.sh lasts seconds in `make test`, and a minute here.

FLOOD := $(BUILD)/test/dataplane/flood

$(FLOOD): $(BUILD)/obj/test/dataplane/flood.o $(call plain_archives,dataplane)
	@mkdir -p $(@D)
	@$(call link,libdpdk)

test-inputs: $(FLOOD)

.PHONY: saturate

saturate: ## Saturate the fast path for a minute while its tables change
	@$(NEED) build test
	@$(MAKE) -j$(JOBS) $(PROGRAMS) $(FLOOD)
	@BUILD=$(BUILD) SATURATE_S=60 test/system/test_saturation.sh
