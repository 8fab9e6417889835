LOAD := $(BUILD)/test/system/load

$(LOAD): $(BUILD)/obj/test/system/load.o
	@mkdir -p $(@D)
	@$(CC) $(LDFLAGS) -o $@ $^

test-inputs: $(LOAD)

.PHONY: field

field: ## Play the field faults at full length, on every forwarder and tree
	@$(NEED) build test
	@$(MAKE) -j$(JOBS) $(PROGRAMS) $(LOAD)
	@BUILD=$(BUILD) FIELD=full LIMIT_S=3600 test/run.sh $(wildcard test/system/test_field_*.sh)
