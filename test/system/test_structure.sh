#!/bin/bash
# The check of layers in `make lint` fails when it should, on made-up trees.
source test/support/check.bash

# check FILE:HEADER...: each file includes that header.
check() (
    local script=$PWD/config/build/structure.sh pair
    cd "$(mktemp -d -p "$scratch")"
    for pair; do
        mkdir -p "$(dirname "${pair%:*}")"
        printf '#include "%s"\n%s\n' "${pair#*:}" "${EACH_HAS-}" >>"${pair%:*}"
    done
    "$script" [a-z]* && echo sound
)

expect_status 0 sound check a/x/f.c:a/y/g.h a/y/g.h:b/h.h a/top.c:a/x/f.h a/x/f.c:a/x/f.h
expect_status 1 'include each other' check a/x/f.c:a/y/g.h a/y/g.c:a/x/f.h
expect_status 1 'include each other' check a/x/f.c:a/y/g.h a/y/g.c:a/z/h.h a/z/h.c:a/x/f.h
expect_status 1 'include each other' check a/top.c:a/x/f.h a/x/f.c:a/top.h
expect_status 1 'include each other' check a/x/f.c:b/x/f.h b/y/g.c:a/y/g.h
expect_status 1 'from the top' check a/x/f.c:../y/g.h
EACH_HAS='struct port {' expect_status 1 'more than one type: port' check a/f.c:c/h.h b/g.c:c/h.h
