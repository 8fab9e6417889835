# The last release, built from git's history and installed under $(BUILD)/release for
# the tests that run it. A newer compiler's warnings are no fault of a release, so they are off.

RELEASE_COMMIT := bba3c42f79d5003f7f897d78a5a9df4a52a45696
RELEASE        := $(abspath $(BUILD)/release)

$(RELEASE)/$(RELEASE_COMMIT):
	@echo "  MAKE  the last release"
	@rm -rf $(RELEASE) && tree=$$(mktemp -d) && trap 'rm -rf "$$tree"' EXIT && \
	    git archive $(RELEASE_COMMIT) | tar -x -C "$$tree" && \
	    env -u MAKEFLAGS -u BUILD -u CFLAGS -u DESTDIR make -C "$$tree" install PREFIX=$(RELEASE) \
	        CC='$(CC)' WARNINGS=-w >/dev/null
	@touch $@

# Without the history the test is skipped.
test-inputs: $(if $(filter %/test_release.sh %/test_access_guard.sh,$(CHOSEN_TESTS)),$(if \
    $(shell git rev-parse --verify --quiet '$(RELEASE_COMMIT)^{commit}' 2>/dev/null),$(RELEASE)/$(RELEASE_COMMIT)))
