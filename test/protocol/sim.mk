# Tests without sanitizers: for long runs, and for linking with a mutated source.

PLAIN_TEST_PARTS := $(call plain_archives,support lib)
MUTATED_TESTS    := $(call objects,test/protocol/test_schedules.c test/protocol/test_recovery.c)

$(BUILD)/schedules: $(firstword $(MUTATED_TESTS)) $(PLAIN_TEST_PARTS)
	@$(call link,libsodium cmocka)

# test_mutations.sh writes the source, which comes before the archives and so hides the real one.
$(BUILD)/mutants/%: $(BUILD)/mutants/%.c $(MUTATED_TESTS) $(PLAIN_TEST_PARTS)
	@$(CC) $(LANGUAGE) -O2 -o $@ $< $(filter %/$(JUDGE).o %.a,$^) \
	    $(call libraries,libsodium cmocka) -lm

test-inputs: $(MUTATED_TESTS) $(PLAIN_TEST_PARTS)
