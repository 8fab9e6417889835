#!/bin/bash
# structure.sh FOLDER...: fails if includes lead in a circle between folders, or if two types in the
# C files there have one name.
set -euo pipefail

refuse() {
    echo "$*" >&2
    exit 1
}

# An include counts between its two folders, and also between the ancestors at which their paths
# part. So lib/ may not include ctrl/, whichever folders of each are involved.
folder_edges() {
    awk -F '[:"]' '{
        depth = split($1, from, "/"); other = split($3, to, "/"); a = b = ""; parted = 0
        for (i = 1; i < depth || i < other; i++) {
            if (i < depth) a = a from[i] "/"
            if (i < other) b = b to[i] "/"
            if (a != b && !parted++ && i < depth && i < other) print a "...", b "..."
        }
        print a, b
    }'
}

includes=$(grep -r --include='*.[ch]' '^#include "' "$@")
! grep -Ev '"\w+(/\w+)+\.h"' <<<"$includes" || refuse "Name each header from the top of the tree."
folder_edges <<<"$includes" | sort -u | tsort >/dev/null || refuse "Those folders include each other."

twice=$(grep -rhoP --include='*.[ch]' '^(struct|union|enum) \K\w+(?= \{)' "$@" | sort | uniq -d || true)
[[ -z $twice ]] || refuse "Each of these names more than one type: ${twice//$'\n'/, }"
