# Each benchmark adds its target to BENCHMARKS. They run one after another, with nothing beside them.

.PHONY: bench

bench: ## Run every benchmark (about half an hour); results go to build/bench/
	@status=0; for each in $(BENCHMARKS); do $(MAKE) $$each || status=1; done; exit $$status
