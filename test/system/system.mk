.PHONY: acceptance

acceptance: all ## Run the long drills on real networks (PARTS='demo weighted sweep large examples')
	@$(NEED) test
	@BUILD=$(BUILD) test/system/acceptance.sh $(PARTS)
