# `make help` lists the targets. Everything is built under build/.

VERSION := 0.2.0
BUILD   ?= build
JOBS    ?= $(shell nproc)

MAKEFLAGS += --no-print-directory
.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.PRECIOUS: $(BUILD)/obj/%.o $(BUILD)/fuzz/%.o

include config/build/compile.mk
include config/build/lint.mk
include $(wildcard config/packaging/*.mk test/*.mk test/*/*.mk)

.PHONY: all programs clean help

all: ## Build spinneyd, spinney and spinney-lab
	@$(NEED) build
	@$(MAKE) -j$(JOBS) programs

programs: $(PROGRAMS)
	@:

clean: ## Remove everything that was built
	rm -rf $(BUILD)

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' $(filter-out %.d,$(MAKEFILE_LIST)) | sort | expand -t 18

# The root of Debian 13 has a build of its own, and folders such as /etc/apt/apt.conf.d.
-include $(shell find $(BUILD) -name 'debian13*' -prune -o -type f -name '*.d' -print 2>/dev/null)
