#!/bin/bash
# `make` on other distributions: it names what is missing, and a warning stops only a tested release.
# Each made-up machine is a PATH with a few real tools. Its apt, if it has one, is a stand-in.
source test/support/check.bash

readonly OBJECT=$scratch/build/obj/lib/base/error.o
COMPILER=$(command -pv cc) # not a wrapper such as ccache, which would look for it on the made-up PATH
readonly COMPILER

# new_machine [ID VERSION_ID]: it has every library, and no dpkg.
new_machine() {
    local tool name version
    rm -rf "${scratch:?}"/{bin,pc,build}
    mkdir "$scratch"/{bin,pc}
    for tool in make sh env find sort sed grep cat tail xargs echo dirname mkdir nproc pkg-config as; do
        ln -s "$(type -P "$tool")" "$scratch/bin"
    done
    ln -s "$COMPILER" "$scratch/bin"
    while read -r name version; do
        add_library "$name" "$version"
    done <config/build/build.libraries
    printf 'ID=%s\nVERSION_ID="%s"\n' "${1-fedora}" "${2-44}" >"$scratch/os-release"
}

# add_library NAME VERSION [REQUIRES]
add_library() {
    printf 'Name: %s\nDescription:\nVersion: %s\nRequires.private: %s\n' "$1" "$2" "${3-}" \
        >"$scratch/pc/$1.pc"
}

# add_tool NAME SCRIPT
add_tool() {
    rm -f "$scratch/bin/$1"
    printf '#!/bin/sh\n%s\n' "$2" >"$scratch/bin/$1"
    chmod +x "$scratch/bin/$1"
}

there() {
    env --ignore-environment PATH="$scratch/bin" PKG_CONFIG_LIBDIR="$scratch/pc" "$@"
}

make_there() {
    there make BUILD="$scratch/build" OS_RELEASE="$scratch/os-release" "$@"
}

# expect_missing LINES [ARGUMENT]...: make lists just those, and compiles nothing.
expect_missing() {
    expect_status 2 'Cannot build without' make_there "${@:2}"
    expect_equal "what is missing" "$1" "$(sed -n 's/^    //p' "$scratch/said")"
    [[ ! -e $scratch/build ]] || fail "It began to build."
}

expect_nothing_missing() {
    expect_status 0 '^ready$' there sh -c 'config/build/need.sh build && echo ready'
}

all_that_is_missing_is_named_at_once() {
    new_machine
    expect_nothing_missing
    rm "$scratch"/pc/{jansson,libsodium}.pc
    add_library libdpdk 21.11.9
    expect_missing $'jansson >= 2.13\nlibdpdk >= 22.11 (found 21.11.9)\nlibsodium >= 1.0.18'

    new_machine
    add_library libdpdk 25.11.0 libbsd
    expect_status 2 'libdpdk.*libbsd|libbsd.*libdpdk' make_there

    rm "$scratch"/bin/{pkg-config,cc}
    expect_status 2 '^    pkg-config' make_there
    expect_status 2 '^    a C compiler' make_there
}

every_library_that_is_linked_is_listed() {
    # shellcheck disable=SC2016 # make fills them in
    expect_equal "the libraries" "$(cut -d ' ' -f 1 config/build/build.libraries | LC_ALL=C sort | xargs)" \
        "$(make_there --eval 'linked: ; @echo $(sort $(DAEMON_LIBS) $(LAB_LIBS))' linked)"
}

old_kernel_headers_are_named() {
    new_machine
    mkdir -p "$scratch/include/linux"
    grep -v NLM_F_BULK /usr/include/linux/netlink.h >"$scratch/include/linux/netlink.h"
    expect_status 2 '^    the headers of Linux >= 5.19' make_there CPPFLAGS="-isystem $scratch/include"
}

# new_derivative: it lacks two packages, and its apt knows only one of them.
new_derivative() {
    new_machine ubuntu 26.04
    rm "$scratch"/pc/{jansson,libdpdk}.pc
    grep -vx -e libjansson-dev -e libdpdk-dev config/build/build.packages >"$scratch/installed"
    add_tool id 'echo 0'
    add_tool systemctl 'exit 1'
    add_tool dpkg-query "sed 's/^/installed /' $scratch/installed"
    add_tool apt-cache 'echo libjansson-dev'
    add_tool apt-get "case \$* in
        *libdpdk-dev*) exit 100 ;;
        *libjansson-dev*)
            echo libjansson-dev >>$scratch/installed
            printf 'Name:\nDescription:\nVersion: 2.14\n' >$scratch/pc/jansson.pc ;;
        esac"
}

a_derivative_installs_what_it_can() {
    new_derivative
    expect_missing 'libdpdk >= 22.11'
    expect_status 2 'could not install: libdpdk-dev$' make_there
    add_library libdpdk 24.11.0 # as if built from source
    expect_nothing_missing

    new_derivative
    add_tool apt-get 'exit 100'
    expect_missing $'jansson >= 2.13\nlibdpdk >= 22.11'

    add_tool id 'echo 1000'
    expect_status 2 'As root, run: apt-get install libdpdk-dev libjansson-dev$' make_there
    expect_missing $'jansson >= 2.13\nlibdpdk >= 22.11'
}

# expect_compiled STATUS ID VERSION_ID [ARGUMENT]...: with a compiler that warns of every file.
expect_compiled() {
    new_machine "$2" "$3"
    echo '#warning of something new' >"$scratch/new.h"
    add_tool cc "exec $COMPILER -include $scratch/new.h \"\$@\""
    expect_status "$1" 'of something new' make_there "${@:4}" "$OBJECT"
}

warnings_stop_only_what_is_tested() {
    expect_compiled 2 debian 12
    expect_compiled 2 debian 13
    expect_compiled 2 fedora 44 CI=true
    expect_compiled 2 fedora 44 WERROR=1
    expect_compiled 0 debian 12 WERROR=0
    expect_compiled 0 debian 14
    expect_compiled 0 debian 12 OS_RELEASE=/nonexistent
    expect_compiled 0 fedora 44

    # Lint does not trust the object that has just been made.
    # shellcheck disable=SC2016 # make fills it in
    echo 'lint-all: $(BUILD)/obj/lib/base/error.o' >"$scratch/first.mk"
    expect_status 2 'error.*of something new' make_there lint NEED=: JOBS=1 \
        MAKE="make --file $scratch/first.mk --file Makefile"
}

all_that_is_missing_is_named_at_once
every_library_that_is_linked_is_listed
old_kernel_headers_are_named
a_derivative_installs_what_it_can
warnings_stop_only_what_is_tested
