.PHONY: demo

# TOPOLOGY reaches the shell through the environment, so that any file name is safe.
demo: export TOPOLOGY := $(value TOPOLOGY)
demo: all ## Start real routers, cut a link of their tree, and measure it (TOPOLOGY=FILE)
	@$(BUILD)/spinney-lab drill config/drills/demo.yaml --trees $${TOPOLOGY:+--topology "$$TOPOLOGY"}
