# Each C file in unit/, protocol/ and dataplane/ is a cmocka program, built with ASan and UBSan. Each
# test_*.sh in any folder is a script that runs the real programs.

test_programs = $(patsubst %.c,$(BUILD)/%,$(wildcard $(patsubst %,test/%/test_*.c,$(1))))
CORE_TESTS      := $(call test_programs,unit protocol)
DATAPLANE_TESTS := $(call test_programs,dataplane)
# TESTS=WORD runs only the tests with that word in their path.
ALL_TESTS    := $(CORE_TESTS) $(DATAPLANE_TESTS) $(sort $(wildcard test/*/test_*.sh))
CHOSEN_TESTS := $(if $(TESTS),$(foreach t,$(ALL_TESTS),$(if $(findstring $(TESTS),$t),$t)),$(ALL_TESTS))

$(CORE_TESTS): $(BUILD)/%: $(BUILD)/san/%.o $(call sanitized_archives,support lab cli common lib)
	@mkdir -p $(@D)
	@$(call link,$(LAB_LIBS) cmocka) $(SANITIZE)

$(DATAPLANE_TESTS): $(BUILD)/%: $(BUILD)/san/%.o \
                    $(call sanitized_archives,support daemon dataplane common lib)
	@mkdir -p $(@D)
	@$(call link,$(DAEMON_LIBS) cmocka) $(SANITIZE)

.PHONY: test test-inputs

# Other makefiles add what their scripts need to test-inputs.
test-inputs: $(PROGRAMS) $(filter $(BUILD)/%,$(CHOSEN_TESTS))
	@:

test: ## Run the unit, simulation and system tests (TESTS=WORD picks some)
	@$(NEED) build test
	@$(MAKE) -j$(JOBS) test-inputs
	@BUILD=$(BUILD) test/run.sh $(CHOSEN_TESTS)
