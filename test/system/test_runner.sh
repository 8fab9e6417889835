#!/bin/bash
# test/run.sh on made-up tests: a run is green only if its tests really ran.
source test/support/check.bash

readonly FAKES=$scratch/test
mkdir -p "$FAKES/dataplane" "$scratch/elsewhere"
ln -s "$PWD/test" "$scratch/elsewhere/test" # from there, $SHARED is absent

# fake NAME LINE...: makes a test script, which sources $LIBRARY.bash or else check.bash.
fake() {
    printf '%s\n' '#!/bin/bash' "source test/support/${LIBRARY:-check}.bash" "${@:2}" >"$FAKES/$1"
    chmod +x "$FAKES/$1"
}

# run CI NAME...
run() {
    local names=("${@:2}")
    env --chdir "$scratch/elsewhere" CI="$1" BUILD="$scratch" test/run.sh "${names[@]/#/$FAKES/}"
}

# expect_run STATUS 'PASSED FAILED SKIPPED' CI NAME...
expect_run() {
    local passed failed skipped
    read -r passed failed skipped <<<"$2"
    expect_status "$1" passed run "${@:3}"
    expect_equal "the last line of ${*:3}" "$passed passed, $failed failed, $skipped skipped" \
        "$(tail -n 1 "$scratch/said")"
}

make_fakes() {
    fake passes true
    fake fails 'echo "pass  a line that looks like a verdict"' false true
    fake hangs 'exec sleep 600'
    fake lacks_a_tool 'skip "spin is not installed"'
    LIBRARY=lab fake lacks_namespaces 'unshare() { false; }' 'lab_up ring:3'
    fake lacks_shared need_shared
    fake part_lacks_a_tool 'skip_part "no socat" | sed "s|^|tc/mst: |"'
    fake part_lacks_shared 'have_shared || exit 0' false
    fake lacks_both 'skip_part "no socat"' need_shared
    cc -x c -o "$FAKES/cmocka_skips" - -lcmocka <<'END'
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

static void passes(void **state) {}
static void skips(void **state) { skip(); }

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(passes), cmocka_unit_test(skips)};

    return cmocka_run_group_tests(tests, NULL, NULL);
}
END
}

failures_fail() {
    for ci in '' true; do
        expect_run 0 '1 0 0' "$ci" passes
        expect_run 1 '1 1 0' "$ci" passes fails
        expect_run 1 '1 1 0' "$ci" passes absent
    done
    LIMIT_S=0.1 expect_run 1 '0 1 0' '' hangs
}

ci_forbids_skips() {
    for name in lacks_a_tool lacks_namespaces; do
        expect_run 0 '1 0 1' '' passes $name
        expect_run 1 '1 1 0' true passes $name
    done
    for name in part_lacks_a_tool cmocka_skips; do
        expect_run 0 '1 0 1' '' $name
        expect_run 1 '1 1 0' true $name
    done
    CMOCKA_MESSAGE_OUTPUT=TAP expect_run 1 '1 1 0' true cmocka_skips
}

other_peoples_networks_may_be_absent() {
    expect_run 0 '1 0 1' true passes lacks_shared
    expect_run 0 '1 0 1' true part_lacks_shared
    expect_run 1 '1 1 1' true passes lacks_both
}

something_must_pass() {
    for ci in '' true; do
        expect_run 1 '0 0 0' "$ci"
        expect_run 1 '0 0 1' "$ci" lacks_shared
    done
    expect_run 1 '0 0 2' '' lacks_a_tool lacks_namespaces
}

# Each of a pair waits for the other, so they pass only side by side.
the_lanes_run_side_by_side() {
    local meet=("touch \$0.here" "await test -e $FAKES/computes.here")
    LIBRARY=lab fake lab "${meet[@]}"
    LIBRARY=scenario fake scenario "${meet[@]}"
    fake dataplane/ports "${meet[@]}"
    for name in lab scenario dataplane/ports; do
        rm -f "$FAKES"/*.here
        fake computes "touch \$0.here" "await test -e $FAKES/$name.here"
        expect_run 0 '2 0 0' true computes $name
    done
}

two_tests_with_real_ports_run_side_by_side() {
    LIBRARY=lab fake first "touch \$0.here" "await test -e $FAKES/second.here"
    LIBRARY=lab fake second "touch \$0.here" "await test -e $FAKES/first.here"
    expect_run 0 '3 0 0' true first second passes
}

a_test_may_ask_to_run_alone() {
    LIBRARY=lab fake lonely '# Runs alone.' 'sleep 0.2' "test ! -e $FAKES/other.here"
    LIBRARY=lab fake other "touch \$0.here"
    expect_run 0 '2 0 0' true other lonely
}

ci_sets_its_variable() {
    mkdir "$scratch/bin"
    fake make "echo \"\$* with CI=\$CI\""
    mv "$FAKES/make" "$scratch/bin"
    expect_status 0 '^test with CI=true$' env --unset CI PATH="$scratch/bin:$PATH" .ci/run
}

make_fakes
failures_fail
ci_forbids_skips
other_peoples_networks_may_be_absent
something_must_pass
the_lanes_run_side_by_side
two_tests_with_real_ports_run_side_by_side
a_test_may_ask_to_run_alone
ci_sets_its_variable
