# Completion for spinney, spinneyd and spinney-lab. Commands and options come from each program's
# own --help, so they cannot fall out of step.

# The words that the command in "$@" offers for what is being typed.
_spinney_from_help() {
    local pattern='/^Commands:/,/^$/s/^  \([a-z-]*\) .*/\1/p'
    [[ ${COMP_WORDS[COMP_CWORD]} == -* ]] && pattern='s/^  \(-., \)\?\(--[a-z-]*\).*/\2/p'
    "$@" --help 2>/dev/null | sed -n "$pattern"
}

_spinney_ports() {
    "$@" show ports 2>/dev/null | awk 'NR > 1 { print $1 }'
}

_spinney() {
    local program=("$1") operands=() word i
    COMPREPLY=()

    for ((i = 1; i < COMP_CWORD; i++)); do
        case ${COMP_WORDS[i]} in
        --socket | -s) program+=(--socket "${COMP_WORDS[++i]}") ;;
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
        spinney:show:*) printf '%s\n' status ports trees topology counters ;;
        spinney:drain:* | spinney:undrain:* | spinney:drill:*) _spinney_ports "${program[@]}" ;;
        esac
    )
    return 0
}

complete -o default -F _spinney spinney spinneyd spinney-lab
