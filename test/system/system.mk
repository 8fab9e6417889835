.PHONY: acceptance

acceptance: all ## Run the long drills on real networks (PARTS='demo weighted sweep large examples')
	@$(NEED) test
	@BUILD=$(BUILD) test/system/acceptance.sh $(PARTS)

# test/system/test_saturation.sh lasts seconds in `make test`, and a minute here.

FLOOD := $(BUILD)/test/dataplane/flood

$(FLOOD): $(BUILD)/obj/test/dataplane/flood.o $(call plain_archives,dataplane)
	@mkdir -p $(@D)
	@$(call link,libdpdk)

test-inputs: $(FLOOD)

.PHONY: saturate

saturate: ## Saturate the fast path for a minute while its tables change
	@$(NEED) build test
	@$(MAKE) -j$(JOBS) $(PROGRAMS) $(FLOOD)
	@BUILD=$(BUILD) SATURATE_S=60 test/system/test_saturation.sh
