# Completion for spinney, spinneyd and spinney-lab. Commands and options come from each program's
# own --help, so they cannot fall out of step.

# The words that the command in "$@" offers for what is being typed.
_spinney_from_help() {
    local pattern='/^Commands:/,/^$/s/^  \([a-z-]*\) .*/\1/p'
    [[ ${COMP_WORDS[COMP_CWORD]} == -* ]] && pattern='s/^  \(-., \)\?\(--[a-z-]*\).*/\2/p'
    "$@" --help 2>/dev/null | sed -n "$pattern"
}

# The first column of the table that the command in "$@" prints.
_spinney_ports() {
    "$@" 2>/dev/null | awk '!NF { exit } NR > 1 { print $1 }'
}

# Names and ids, from the JSON of the command in "$@". A name that JSON has to escape is left out.
_spinney_routers() {
    "$@" --json 2>/dev/null | sed -n 's/^ *"\(router_id\|name\)": "\([^"\]*\)",\?$/\2/p' | sort -u
}

_spinney() {
    local program=("$1") operands=() word i
    COMPREPLY=()

    for ((i = 1; i < COMP_CWORD; i++)); do
        case ${COMP_WORDS[i]} in
        --socket | -s) program+=(--socket "${COMP_WORDS[++i]}") ;;
        --source) if ((i + 1 == COMP_CWORD)); then operands=(trace); else ((++i)); fi ;;
        --for | --timeout) ((++i)) ;;
        -*) ;;
        *) operands+=("${COMP_WORDS[i]}") ;;
        esac
    done
    ((i == COMP_CWORD)) || return 0 # an option's value is being typed

    while read -r word; do
        [[ $word == "$2"* ]] && COMPREPLY+=("$(printf %q "$word")")
    done < <(
        case ${1##*/}:${operands[*]}:${2:0:1} in
        *:-) _spinney_from_help "$1" "${operands[@]:0:1}" ;;
        *::*) _spinney_from_help "$1" ;;
        spinney:show:*) printf '%s\n' status ports access trees topology counters ;;
        spinney:help:*) _spinney_from_help "$1" ;;
        spinney:trace:*) _spinney_routers "${program[@]}" show topology ;;
        spinney:forget*) _spinney_routers "${program[@]}" health --timeout 0 ;;
        spinney:drain:* | spinney:undrain:*) _spinney_ports "${program[@]}" show access ;;&
        spinney:drain:* | spinney:undrain:* | spinney:drill:*)
            _spinney_ports "${program[@]}" show ports
            ;;
        esac
    )
    return 0
}

complete -o default -F _spinney spinney spinneyd spinney-lab
