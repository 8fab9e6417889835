# The forwarding benchmark. docs/fast-path.md says what it measures.

FORWARD_PROGRAMS := $(BUILD)/test/bench/forward_frames $(BUILD)/test/bench/forward_router
BENCHMARKS       += bench-forward

$(FORWARD_PROGRAMS): $(BUILD)/%: $(BUILD)/obj/%.o $(call plain_archives,dataplane common lib)
	@mkdir -p $(@D)
	@echo "  LINK  $@"
	@$(call link,$(DAEMON_LIBS))

.PHONY: bench-forward

bench-forward: ## Measure forwarding beside dpdk-testpmd, Open vSwitch and the bridge (needs root)
	@$(NEED) build bench-forward
	@$(MAKE) -j$(JOBS) $(FORWARD_PROGRAMS)
	@BUILD=$(BUILD) test/bench/forward.sh
