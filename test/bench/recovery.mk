# The benchmarks of recovery and of size. docs/recovery.md says what they measure.

RECOVERY_TRIALS := $(BUILD)/test/bench/recovery_trials
BENCHMARKS      += bench-recovery bench-scale

$(RECOVERY_TRIALS): $(BUILD)/%: $(BUILD)/obj/%.o $(call plain_archives,lab common lib)
	@mkdir -p $(@D)
	@echo "  LINK  $@"
	@$(call link,$(LAB_LIBS))

.PHONY: bench-recovery bench-scale

bench-recovery: ## Measure outages beside Open vSwitch's RSTP and the kernel's STP
	@$(NEED) build bench-recovery
	@$(MAKE) -j$(JOBS) $(BUILD)/spinneyd $(RECOVERY_TRIALS)
	@BUILD=$(BUILD) test/bench/recovery.sh

bench-scale: all ## Measure repair, control traffic and memory from 16 to 754 routers
	@$(NEED) bench-scale
	@BUILD=$(BUILD) test/bench/scale.sh
