# The benchmark of an idle daemon. docs/forwarders.md says what it measures.

BENCHMARKS += bench-idle

.PHONY: bench-idle

bench-idle: all ## Measure an idle daemon's CPU and memory, and how soon it sees carrier go
	@$(NEED) test
	@BUILD=$(BUILD) test/bench/idle.sh
