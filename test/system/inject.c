/* Sets the faults of the daemon in whose /run/spinney it runs. */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "ctrl/common/program.h"
#include "ctrl/common/words.h"
#include "test/system/inject.h"

static const char *const names[FAULT_COUNT] = {
    [FAULT_MEMORY] = "memory", [FAULT_NOVEL] = "novel",     [FAULT_REFUSED] = "refused",
    [FAULT_UNSENT] = "unsent", [FAULT_LOST] = "lost",       [FAULT_LATE] = "late",
    [FAULT_FRAME] = "frame",   [FAULT_BLOCKED] = "blocked", [FAULT_SPIN] = "spin",
};

struct fault_pattern {
    uint64_t first, times, one_in;
};

static void arm(struct fault_rule *rule, struct fault_pattern pattern)
{
    rule->last = 0;
    rule->chances = rule->failures = 0;
    rule->first = pattern.first;
    rule->one_in = pattern.one_in;
    rule->last = pattern.times ? pattern.first + pattern.times - 1 : UINT64_MAX;
}

static void disarm(struct fault_rules *rules)
{
    uint64_t chances = 0, failures = 0;

    for (struct fault_rule *rule = rules->of; rule < rules->of + FAULT_COUNT; rule++) {
        if (atomic_exchange(&rule->last, 0)) {
            chances += rule->chances;
            failures += rule->failures;
        }
    }
    printf("%" PRIu64 " %" PRIu64 "\n", failures, chances);
}

int main(int argc, char **argv)
{
    struct fault_pattern pattern = {.first = 1, .one_in = 1};
    const struct option_spec options[] = {
        {"first", "N", "Begin at the Nth chance", .number = &pattern.first, .least = 1},
        {"times", "N", "End after N chances", .number = &pattern.times},
        {"one-in", "N", "Fail every Nth chance", .number = &pattern.one_in, .least = 1},
        {0},
    };
    const struct usage usage = {
        "[memory|novel|refused|unsent|lost|late|frame|blocked|spin]... [OPTION]...",
        "Start faults. With none, end them all, and print their failures and their chances.",
        options, .most_operands = FAULT_COUNT};
    const int first = program_parse(&usage, argc, argv);
    struct fault_rules *rules = fault_rules_map();
    struct error error;

    if (!rules)
        return program_fail(STATUS_FAILED, "cannot map " FAULT_RULES_PATH ": %s", strerror(errno));
    if (first == argc)
        disarm(rules);
    for (int i = first; i < argc; i++) {
        const int fault = word_choose(argv[i], "fault", names, FAULT_COUNT, &error);

        if (fault < 0)
            return program_fail(STATUS_BAD_INPUT, "%s", error.message);
        arm(&rules->of[fault], pattern);
    }
    return STATUS_OK;
}
