# shellcheck shell=bash disable=SC2207
# Commands, options, schemes and parameters all come from the program, so they cannot fall behind it.
_imslab_section() {
    "$1" --help | sed -n "/^$2:/,/^\$/s/^  \([a-z-]*\) .*/\1/p"
}

_imslab() {
    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]} choices=
    if ((COMP_CWORD == 1)); then
        choices=$(_imslab_section "$1" Commands)
    elif [[ $before == --scheme ]]; then
        choices="all $(_imslab_section "$1" Schemes)"
    elif [[ $before == --set || $before == --vary ]]; then
        choices=$("$1" params --markdown | sed -n 's/^| .\([a-z0-9_.]*\). | .*/\1=/p')
        compopt -o nospace 2>/dev/null
    elif [[ $word == -* ]]; then
        choices=$("$1" "${COMP_WORDS[1]}" --help 2>/dev/null | sed -n 's/^  \(--[a-z-]*\).*/\1/p')
    fi
    COMPREPLY=($(compgen -W "$choices" -- "$word"))
}
complete -o default -F _imslab imslab
