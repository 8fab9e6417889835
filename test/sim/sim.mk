# The fault schedules without sanitizers: for long runs, and for linking with a mutated source.

SCHEDULE_PARTS := $(BUILD)/obj/test/sim/test_schedules.o $(call plain_archives,support lib)

$(BUILD)/schedules: $(SCHEDULE_PARTS)
	@$(call link,libsodium cmocka)

# test_mutations.sh writes the source. Its object comes first, and so hides the real one.
$(BUILD)/mutants/%: $(BUILD)/mutants/%.c $(SCHEDULE_PARTS)
	@$(CC) $(LANGUAGE) -O2 -o $@ $^ $(call libraries,libsodium cmocka) -lm

test-inputs: $(BUILD)/schedules
