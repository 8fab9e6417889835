# The fuzzers, built by clang with libFuzzer, ASan and UBSan under fuzz/.

FUZZ_SECONDS ?= 600
FUZZERS      ?= $(patsubst test/fuzz/fuzz_%.c,%,$(wildcard test/fuzz/fuzz_*.c))
FUZZ_FLAGS   := -O1 -g -fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all
FUZZ_SOURCES := $(call sources,lib ctrl/common ctrl/daemon) \
                $(call sources,$(addprefix ctrl/lab/,network config fault measure)) \
                ctrl/lab/drill/drill.c ctrl/lab/drill/steps.c dataplane/base/thread.c \
                dataplane/base/access_rule.c dataplane/host/warnings.c \
                test/support/shapes.c test/fuzz/fuzz.c test/fuzz/no_dataplane.c

$(BUILD)/fuzz/%.o: %.c
	@mkdir -p $(@D)
	@echo "  CC    $< (for fuzzing)"
	@clang $(LANGUAGE) $(CPPFLAGS) $(FUZZ_FLAGS) -MMD -MP -c -o $@ $<

$(BUILD)/fuzz/parts.a: $(patsubst %.c,$(BUILD)/fuzz/%.o,$(FUZZ_SOURCES))

$(BUILD)/fuzz/fuzz_%: $(BUILD)/fuzz/test/fuzz/fuzz_%.o $(BUILD)/fuzz/parts.a
	@clang $(FUZZ_FLAGS) -fsanitize=fuzzer -o $@ $^ -lm \
	    $(call libraries,$(LAB_LIBS) libevent_core libsystemd libcap-ng cmocka)

.PHONY: fuzz fuzzers

fuzzers: $(FUZZERS:%=$(BUILD)/fuzz/fuzz_%)
	@:

test-inputs: $(if $(filter test/fuzz/%,$(CHOSEN_TESTS)),fuzzers)

fuzz:
	@$(NEED) build test
	@$(MAKE) -j$(JOBS) fuzzers
	@printf '%s\n' $(FUZZERS) | BUILD=$(BUILD) xargs -P $(JOBS) -I NAME \
	    test/fuzz/run.sh NAME $(BUILD)/fuzz/corpus/NAME -max_total_time=$(FUZZ_SECONDS)
