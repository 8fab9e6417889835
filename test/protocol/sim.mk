# Tests without sanitizers: for long runs, and for linking with a mutated source.

PLAIN_TEST_PARTS := $(call plain_archives,support lib)
MUTATED_TESTS    := $(call objects,$(wildcard test/protocol/test_*.c))

$(BUILD)/schedules: $(call objects,test/protocol/test_schedules.c) $(PLAIN_TEST_PARTS)
	@$(call link,libsodium cmocka)

$(BUILD)/segment-schedules: $(call objects,test/protocol/test_segment_schedules.c) \
                            $(PLAIN_TEST_PARTS)
	@$(call link,libsodium cmocka)

$(BUILD)/sick-schedules: $(call objects,test/protocol/test_sick_schedules.c) $(PLAIN_TEST_PARTS)
	@$(call link,libsodium cmocka)

# test_mutations.sh writes the source, which comes before the archives and so hides the real one.
$(BUILD)/mutants/%: $(BUILD)/mutants/%.c $(MUTATED_TESTS) $(PLAIN_TEST_PARTS)
	@$(CC) $(LANGUAGE) -O2 -o $@ $< $(filter %/$(MUTANT_TEST).o %.a,$^) \
	    $(call libraries,libsodium cmocka) -lm

test-inputs: $(MUTATED_TESTS) $(PLAIN_TEST_PARTS) $(BUILD)/schedules $(BUILD)/segment-schedules

$(BUILD)/sick-cost: $(call objects,test/protocol/sick_cost.c) \
                    $(call plain_archives,support lab cli common lib)
	@$(call link,$(LAB_LIBS) cmocka)

test-inputs: $(BUILD)/sick-cost
