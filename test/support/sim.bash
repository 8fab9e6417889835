# What the tests of `spinney-lab sim` and `spinney-lab plan` share.

readonly NETWORKS=../shared/topologies

need_networks() {
    [[ -d $NETWORKS ]] && return
    echo "$NETWORKS is absent"
    exit 77
}

plan() {
    "${BUILD:-build}/spinney-lab" plan "$@"
}

sim() {
    "${BUILD:-build}/spinney-lab" sim "$@"
}

# same WHAT EXPECTED ACTUAL
same() {
    [[ $2 == "$3" ]] && return
    printf '%s:\n  expected %s\n  got      %s\n' "$@" >&2
    exit 1
}
