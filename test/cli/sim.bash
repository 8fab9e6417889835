# What the tests of `spinney-lab sim` share.

sim() {
    "${BUILD:-build}/spinney-lab" sim "$@"
}

# same WHAT EXPECTED ACTUAL
same() {
    [[ $2 == "$3" ]] && return
    printf '%s:\n  expected %s\n  got      %s\n' "$@" >&2
    exit 1
}
