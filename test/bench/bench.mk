# The benchmarks. They run one after another, with nothing beside them. These pages say what they
# measure: docs/fast-path.md (forward), docs/forwarders.md (idle), docs/recovery.md (recovery,
# takeover, addresses and scale), docs/algorithms.md (sim) and docs/testing.md (health and beacons).

BENCHMARKS       := forward idle recovery addresses scale sim health beacons
FORWARD_PROGRAMS := $(BUILD)/test/bench/forward_frames $(BUILD)/test/bench/forward_router
RECOVERY_TRIALS  := $(BUILD)/test/bench/recovery_trials
ADDRESSES_TRIALS := $(BUILD)/test/bench/addresses_trials
BENCH_TARGETS    := $(addprefix bench-,forward idle recovery takeover addresses scale sim health beacons)

$(FORWARD_PROGRAMS): $(BUILD)/%: $(BUILD)/obj/%.o $(call plain_archives,dataplane common lib)
	@mkdir -p $(@D)
	@echo "  LINK  $@"
	@$(call link,$(DAEMON_LIBS))

$(ADDRESSES_TRIALS): $(BUILD)/obj/test/bench/addresses_hosts.o
$(RECOVERY_TRIALS) $(ADDRESSES_TRIALS): $(BUILD)/%: $(BUILD)/obj/%.o \
                                        $(call plain_archives,lab common lib)
	@mkdir -p $(@D)
	@echo "  LINK  $@"
	@$(call link,$(LAB_LIBS))

.PHONY: bench $(BENCH_TARGETS)

# takeover is the last part of recovery, and can also be picked alone.
bench: ## Run the benchmarks, for half an hour (BENCHMARKS='forward idle recovery addresses scale sim health beacons')
	+@$(call make_each,$(addprefix bench-,$(patsubst recovery,recovery takeover,$(BENCHMARKS:bench-%=%))))

bench-forward:  PACKAGES := bench rivals
bench-forward:  INPUTS   := $(FORWARD_PROGRAMS)
bench-recovery: PACKAGES := bench rivals
bench-recovery: INPUTS   := $(BUILD)/spinneyd $(RECOVERY_TRIALS)
bench-addresses: PACKAGES := bench
bench-addresses: INPUTS   := $(BUILD)/spinneyd $(ADDRESSES_TRIALS)
bench-idle bench-scale bench-sim: PACKAGES := bench
bench-idle bench-scale bench-sim: INPUTS   := programs
bench-health bench-beacons: PACKAGES := bench test
bench-takeover: PACKAGES := bench test rivals
bench-health bench-beacons bench-takeover: INPUTS := test-programs

$(BENCH_TARGETS): bench-%:
	@$(NEED) build $(PACKAGES)
	@$(MAKE) -j$(JOBS) $(INPUTS)
	@BUILD=$(BUILD) test/bench/$*.sh
