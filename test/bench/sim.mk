# The simulator's benchmark. docs/algorithms.md says what it measures.

BENCHMARKS += bench-sim

.PHONY: bench-sim

bench-sim: ## Measure each algorithm's time and memory in the simulator
	@$(NEED) build bench-sim
	@$(MAKE) -j$(JOBS) $(BUILD)/spinney-lab
	@BUILD=$(BUILD) test/bench/sim.sh
