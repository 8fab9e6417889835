# Formatting and static checks, over the product and the tests alike.

C_FILES     := $(sort $(shell find lib ctrl dataplane config test -name '*.[ch]'))
SHELL_FILES := $(sort $(shell find .ci config test -name '*.sh' -o -name '*.bash' -o -name run))
TIDY_STAMPS := $(patsubst %.c,$(BUILD)/tidy/%.ok,$(filter %.c,$(C_FILES)))

.PHONY: lint lint-all lint-format lint-shell lint-structure lint-compilers format

# Objects that were allowed to warn must not count as checked.
lint: ## Check all code's format, layering and warnings, with gcc, clang-tidy and shellcheck
	@$(NEED) build test lint
	@$(MAKE) -j$(JOBS) WERROR=1 BUILD=$(BUILD)$(if $(filter 1,$(WERROR)),,/strict) lint-all

lint-all: lint-format lint-shell lint-structure lint-compilers $(TIDY_STAMPS)

lint-format:
	@echo "  FORMAT"
	@clang-format --dry-run --Werror $(C_FILES)

lint-shell:
	@echo "  SHELLCHECK"
	@shellcheck --external-sources $(SHELL_FILES)

lint-structure:
	@echo "  STRUCTURE"
	@config/build/structure.sh lib dataplane ctrl

# Compilers warn of other things without the optimiser.
lint-compilers:
	@for cc in gcc clang; do $(MAKE) BUILD=$(BUILD)/$$cc-O0 CC=$$cc CFLAGS='-O0 -g' programs || exit; done

# The object brings the compiler's verdict and the file's dependencies on headers.
$(BUILD)/tidy/%.ok: %.c $(BUILD)/obj/%.o .clang-tidy
	@mkdir -p $(@D)
	@echo "  TIDY  $<"
	@clang-tidy --quiet $< -- $(call flags_for,$<) >$@.log 2>&1 || { cat $@.log; false; }
	@mv $@.log $@

format: ## Rewrite the C sources in the project's layout
	@$(NEED) lint
	clang-format -i $(C_FILES)
