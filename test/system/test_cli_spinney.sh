#!/bin/bash
# What spinney and spinneyd do without a running daemon, and that their manuals keep up with them.
source test/support/check.bash
PATH=$BUILD:$PATH
export SPINNEY_SOCKET=$scratch/none.sock
commands=$(spinney --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p')

usage_is_checked() {
    expect_status 0 '^spinney [0-9.]+$' spinney --version
    expect_status 0 '^spinneyd [0-9.]+$' spinneyd --version
    expect_status 2 'a command is missing' spinney
    expect_status 2 "did you mean 'reload'" spinney relaod
    expect_status 2 "did you mean 'ports'" spinney show port
    expect_status 2 "unknown option '--jsno'" spinney show ports --jsno
    expect_status 2 '--dot is for' spinney show ports --dot
    expect_status 2 "--timeout: expected a number .* not 'soon'" spinney wait --timeout soon
    expect_status 2 'either a port or --all' spinney drain
    expect_status 2 'either a port or --all' spinney drain eth0 --all
    expect_status 2 'say how long' spinney drill eth0
    expect_status 2 "unexpected argument 'x'" spinneyd x
    expect_status 1 "cannot reach spinneyd at $scratch/none.sock" spinney show status
    expect_status 1 'cannot reach spinneyd at /no/such' spinney --socket /no/such wait --timeout 0
    expect_status 1 'cannot write the output' sh -c 'spinney keygen >/dev/full'
}

the_usual_words_work() {
    diff <(spinney help) <(spinney --help)
    diff <(spinney help trace) <(spinney trace --help)
    expect_status 1 'cannot reach spinneyd' spinney status --json
    expect_status 2 'an argument is missing' spinney trace
    expect_status 2 'a router, the two ends of a link, or --all' spinney forget
    expect_status 2 'a router, the two ends of a link, or --all' spinney forget a --all
    expect_status 2 '--source is for' spinney show ports --source a
}

nothing_destructive_is_suggested() {
    local word
    for word in stat start stpo top drian dril forgot; do
        expect_status 2 "unknown command '$word'" spinney "$word"
        ! grep -E "'(stop|drain|drill|forget)'" "$scratch/said" || fail "for $word"
    done
    expect_status 2 "unknown command 'dow'$" spinney-lab dow
}

a_bad_file_changes_nothing() {
    printf 'router-id: 10.0.0.1\nsocket: run/s\nports:\n  eth1: {cots: 1}\n' >"$scratch/bad.yaml"
    expect_status 2 "bad.yaml:4: unknown key 'cots'" spinney check "$scratch/bad.yaml"
    expect_status 2 "bad.yaml:4: unknown key 'cots'" spinneyd -c "$scratch/bad.yaml"
    [[ ! -e $scratch/run ]]
    expect_status 2 'absent.yaml: No such file' spinneyd -c "$scratch/absent.yaml"
    echo 'router-id: 10.0.0.1' >"$scratch/bad.yaml"
    expect_status 2 "'ports' is missing" spinney check "$scratch/bad.yaml"
}

the_examples_are_sound() {
    cp config/examples/*.yaml "$scratch"
    (umask 077 && spinney keygen >"$scratch/keys")
    for example in config/examples/*.yaml; do
        expect_status 0 'is sound' spinney check "$scratch/${example##*/}"
    done
}

# check_keys STATUS PATTERN <<<KEY-FILE: and no part of $key is ever printed.
check_keys() {
    cat >"$scratch/keys"
    expect_status "$1" "$2" spinney check "$scratch/production.yaml"
    ! grep -qi "${key:8:16}" "$scratch/said" || fail "a key was printed"
}

key_files_are_checked_and_never_quoted() {
    local key
    key=$(spinney keygen)
    [[ $key =~ ^[0-9a-f]{64}$ && $key != "$(spinney keygen)" ]]
    check_keys 0 '2 keys' <<<$'\xef\xbb\xbf# new\r\n'"  ${key^^} # May"$'\r\n\r\n'"$key"
    check_keys 2 'keys:2: a key is 64 hex digits, but this line has 63' <<<"$key"$'\n'"${key:1}"
    check_keys 2 'keys:1: a key has only' <<<"g${key:1}"
    check_keys 2 'there is no key' <<<'# none yet'
    check_keys 2 'keys:9: more keys than the limit of 8' < <(for _ in {1..9}; do echo "$key"; done)
    chmod 644 "$scratch/keys"
    check_keys 0 'open to every user' <<<"$key"
    expect_status 2 'keys:1: expected settings, one [^0-9]*$' spinney check "$scratch/keys"
}

# mentions FILE WORD...
mentions() {
    (($# > 2))
    for word in "${@:2}"; do
        grep -qwF -- "$word" "$1" || fail "$1 does not mention $word"
    done
}

options_of() {
    "$@" --help | sed -n 's/^  \(-., \)\?\(--[a-z-]*\).*/\2/p'
}

# shellcheck disable=SC2046,SC2086 # lists of words
the_manuals_are_complete() {
    local options keys
    options=$(for command in $commands; do options_of spinney "$command"; done)
    keys=$(sed -n '/^int config_read/,/};/p' ctrl/common/config.c | grep -o '"[a-z-]*"' | tr -d '"')
    mentions docs/man/spinney.1.scd $commands $options
    mentions docs/commands.md $commands $options $(options_of spinneyd)
    mentions docs/man/spinneyd.8.scd $(options_of spinneyd)
    mentions docs/man/spinney-lab.1.scd $(completions spinney-lab '')
    mentions docs/man/spinney.yaml.5.scd $keys
    mentions docs/configuration.md $keys
    mentions docs/operations.md $(sed -n 's/.*\[FINDING_.*"\(.*\)",/\1/p' lib/health/finding.c)
    mentions docs/commands.md $(sed -n 's/.*\[SPN_EVENT_.*"\(.*\)",/\1/p' lib/router/names.c)
    mentions docs/troubleshooting.md \
        $(sed -n '/_NONE/d; s/.*\[SPN_\(REASON\|ALARM\)_.*"\(.*\)",/\2/p' lib/router/names.c)
}

# completions WORD...: what bash offers for the last word.
completions() {
    source config/packaging/completion.bash
    COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
    _spinney "$1" "${*: -1}"
    echo "${COMPREPLY[*]}"
}

bash_completes() {
    [[ $(completions spinney dr) == 'drain drill' ]]
    [[ $(completions spinney --socket /s show t) == 'trees topology' ]]
    [[ $(completions spinney drill eth0 --fo) == '--for --force' ]]
    [[ $(completions spinney help tr) == 'trace' ]]
    [[ $(completions spinneyd --wi) == '--withdraw' ]]
    [[ $(completions spinney-lab pl) == 'plan' ]]
    [[ -z $(completions spinney check '') ]]
}

usage_is_checked
the_usual_words_work
nothing_destructive_is_suggested
a_bad_file_changes_nothing
the_examples_are_sound
key_files_are_checked_and_never_quoted
the_manuals_are_complete
bash_completes
