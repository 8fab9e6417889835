# `make test` and `make test-long`. Each test_*.c in unit/, protocol/ and dataplane/ is a cmocka
# program, built with ASan and UBSan. Each test_*.sh in any folder is a script.

test_programs = $(patsubst %.c,$(BUILD)/%,$(wildcard $(patsubst %,test/%/test_*.c,$(1))))
CORE_TESTS      := $(call test_programs,unit protocol)
DATAPLANE_TESTS := $(call test_programs,dataplane)
ALL_TESTS       := $(CORE_TESTS) $(DATAPLANE_TESTS) $(sort $(wildcard test/*/test_*.sh))

# TESTS=WORD picks the tests with that word in their path. The simulator's are in protocol/.
tests_with    = $(foreach test,$(ALL_TESTS),$(if $(findstring $(1),$(test)),$(test)))
CHOSEN_TESTS := $(if $(TESTS),$(call tests_with,$(TESTS)),$(ALL_TESTS)) \
                $(if $(filter sim,$(TESTS)),$(call tests_with,/protocol/))

$(CORE_TESTS): $(BUILD)/%: $(BUILD)/san/%.o $(call sanitized_archives,support lab cli common lib)
	@mkdir -p $(@D)
	@$(call link,$(LAB_LIBS) cmocka) $(SANITIZE)

$(DATAPLANE_TESTS): $(BUILD)/%: $(BUILD)/san/%.o \
                    $(call sanitized_archives,support daemon dataplane common lib)
	@mkdir -p $(@D)
	@$(call link,$(DAEMON_LIBS) cmocka) $(SANITIZE)

$(BUILD)/test/dataplane/test_daemon_access: $(BUILD)/san/test/fuzz/no_dataplane.o

# What the scripts run beside the real programs: sources of traffic, and of faults.

TEST_TOOLS := $(addprefix $(BUILD)/test/,dataplane/flood dataplane/guest system/load system/talk \
                                        system/replay system/inject system/hold_rtnl \
                                        system/stall_thread vm/set_mst vm/sweep)
PRELOAD    := $(BUILD)/test/system/inject_preload.so

$(TEST_TOOLS): $(BUILD)/%: $(BUILD)/obj/%.o $(call plain_archives,dataplane common lib)
	@mkdir -p $(@D)
	@$(call link,$(COMMON_LIBS) libdpdk libnl-3.0)

$(BUILD)/obj/test/system/inject_preload.o: override CFLAGS += -fPIC -U_FORTIFY_SOURCE

$(PRELOAD): $(BUILD)/obj/test/system/inject_preload.o
	@mkdir -p $(@D)
	@$(CC) $(LDFLAGS) -shared -o $@ $<

.PHONY: test test-inputs test-programs

test-programs: $(PROGRAMS) $(TEST_TOOLS) $(PRELOAD)
	@:

# Other makefiles add what their scripts need to test-inputs.
test-inputs: test-programs $(filter $(BUILD)/%,$(CHOSEN_TESTS))
	@:

test: ## Run the tests (TESTS=WORD picks those with that word in their path)
	@$(NEED) build test
	@$(MAKE) -j$(JOBS) test-inputs
	@BUILD=$(BUILD) test/run.sh $(CHOSEN_TESTS)

# The long runs. Each is a target of its own, and docs/testing.md says what it does.

RUNS           := acceptance access election field health inject model saturate sick fuzz soak deb
SICK_ROUNDS    ?= 20
SOAK_SCHEDULES ?= 200000
SOAK_SICK      ?= 5000
SOAK_SEGMENTS  ?= 5000
SOAK_MINUTES   ?= 20
SOAK_SEED      ?= 1
SOAK_SETUPS    ?= mst/mix

LONG_TARGETS := acceptance access election field health inject model saturate sick fuzz soak \
                soak-sim soak-segments soak-sick soak-lab test-deb
CHOSEN_RUNS   = $(patsubst deb,test-deb,$(RUNS))
UNKNOWN_RUNS  = $(filter-out $(LONG_TARGETS),$(CHOSEN_RUNS))

# $(call make_each,TARGET...): one after another, even under -j, and goes on after a failure.
make_each = failed=; for each in $(or $(strip $(1)),$(error nothing was picked)); do \
                $(MAKE) $$each || failed="$$failed $$each"; \
            done; [ -z "$$failed" ] || { echo "Failed:$$failed" >&2; false; }

.PHONY: test-long long-inputs $(LONG_TARGETS)

test-long: ## Run the long tests, for hours (RUNS='acceptance access election field health inject model saturate sick fuzz soak deb')
	$(if $(UNKNOWN_RUNS),$(error unknown in RUNS: $(UNKNOWN_RUNS)))
	+@$(call make_each,$(CHOSEN_RUNS))

long-inputs:
	@$(NEED) build test
	@$(MAKE) -j$(JOBS) test-programs

acceptance: long-inputs
	@BUILD=$(BUILD) test/system/acceptance.sh $(PARTS)

access: long-inputs
	@$(NEED) rivals
	@$(MAKE) test-inputs TESTS=system/test_access_
	@BUILD=$(BUILD) LONG=1 LIMIT_S=3600 PORT_JOBS=1 test/run.sh $(call tests_with,system/test_access_)

election: long-inputs
	@BUILD=$(BUILD) LONG=1 test/run.sh $(call tests_with,protocol/test_segment) \
	    test/protocol/test_mutations.sh

field: long-inputs
	@BUILD=$(BUILD) LONG=1 LIMIT_S=3600 PORT_JOBS=1 test/run.sh $(call tests_with,test_field_)

health: long-inputs
	@BUILD=$(BUILD) LONG=1 test/system/test_health.sh

inject: long-inputs
	@BUILD=$(BUILD) LONG=1 test/system/test_inject.sh

saturate: long-inputs
	@BUILD=$(BUILD) LONG=1 test/system/test_saturation.sh

model:
	@$(NEED) build test
	@BUILD=$(BUILD) LONG=1 test/protocol/test_model.sh

sick:
	@$(NEED) build test
	@$(MAKE) -j$(JOBS) $(BUILD)/sick-cost
	@$(BUILD)/sick-cost '$(SICK_ROUNDS)'

# The simulator would starve the daemons if both ran at once.
soak:
	@$(MAKE) soak-sim
	@$(MAKE) soak-segments
	@$(MAKE) soak-sick
	@$(MAKE) soak-lab

soak-sim:
	@$(NEED) build test
	@$(MAKE) -j$(JOBS) $(BUILD)/schedules
	@BUILD=$(BUILD) test/system/soak_sim.sh '$(SOAK_SCHEDULES)' '$(SOAK_SEED)' '$(JOBS)'

soak-segments:
	@$(NEED) build test
	@$(MAKE) -j$(JOBS) $(BUILD)/segment-schedules
	@SCHEDULES=$(BUILD)/segment-schedules \
	    test/system/soak_sim.sh '$(SOAK_SEGMENTS)' '$(SOAK_SEED)' '$(JOBS)'

soak-sick:
	@$(NEED) build test
	@$(MAKE) -j$(JOBS) $(BUILD)/sick-schedules
	@SCHEDULES=$(BUILD)/sick-schedules BATCH=50 SEED_LIMIT_S=600 \
	    test/system/soak_sim.sh '$(SOAK_SICK)' '$(SOAK_SEED)' '$(JOBS)'

soak-lab: long-inputs
	@BUILD=$(BUILD) test/system/soak_lab.sh '$(SOAK_MINUTES)' '$(SOAK_SEED)' $(SOAK_SETUPS)

test-deb:
	@$(NEED) test
	@test/system/deb.sh
