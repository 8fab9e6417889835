.PHONY: model

model: ## Run the model's larger searches with spin (about two minutes)
	@$(NEED) build test
	@BUILD=$(BUILD) test/protocol/model_large.sh
