# The long runs of random faults. docs/soak.md says what they judge.

SOAK_SCHEDULES ?= 200000
SOAK_MINUTES   ?= 20
SOAK_SEED      ?= 1
SOAK_SETUPS    ?= mst/mix

.PHONY: soak soak-sim soak-lab

# One after the other even under -j, or the simulator would starve the daemons.
soak: ## Run soak-sim, then soak-lab
	@$(MAKE) soak-sim
	@$(MAKE) soak-lab

soak-sim: ## Run SOAK_SCHEDULES (200000) fault schedules in the simulator, from SOAK_SEED (1)
	@$(NEED) build test
	@$(MAKE) -j$(JOBS) $(BUILD)/schedules
	@BUILD=$(BUILD) test/system/soak_sim.sh '$(SOAK_SCHEDULES)' '$(SOAK_SEED)' '$(JOBS)'

soak-lab: all ## Play random faults on 20 real daemons for SOAK_MINUTES (20), from SOAK_SEED (1)
	@$(NEED) test
	@BUILD=$(BUILD) test/system/soak_lab.sh '$(SOAK_MINUTES)' '$(SOAK_SEED)' $(SOAK_SETUPS)
