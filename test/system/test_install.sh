#!/bin/bash
# What `make install` puts under another PREFIX works from outside the checkout.
source test/support/lab.bash
need_namespaces

top=$PWD prefix=$scratch/prefix
run_make() {
    env -u MAKEFLAGS make -C "$top" BUILD="$(realpath --relative-to "$top" "$BUILD")" \
        PREFIX="$prefix" "$@" >/dev/null
}

run_make install DESTDIR="$scratch/stage"
[[ ! -e $prefix ]]
mv "$scratch/stage$prefix" "$prefix"
cd "$scratch"

"$prefix/bin/spinney-lab" drill "$prefix/share/spinney/drills/demo.yaml" --topology ring:4

[[ -f $prefix/share/doc/spinney/docs/troubleshooting.md ]]
[[ -z $(systemd-analyze verify --man=no \
    "$prefix/lib/systemd/system/spinney.service" 2>&1 || echo failed) ]]

if ldd "$prefix/bin/spinney" "$prefix/bin/spinney-lab" "$prefix/lib/libspinney.so" | grep librte ||
    ldd "$prefix/sbin/spinneyd" "$prefix/bin/spinney" | grep -e libcgraph -e libexpat; then
    fail "a library is linked where it is not needed"
fi

# The library exports what its header declares, and nothing else.
diff <(nm --dynamic --defined-only "$prefix/lib/libspinney.so" |
    sed -n 's/.* [B-Z] \([^@]*\).*/\1/p' | sort) \
    <(sed -n '/^static/d; s/^[a-z].*[ *]\(spn_[a-z_]*\)(.*/\1/p' "$prefix/include/spinney.h" | sort)

# shellcheck disable=SC2046 # one word for each flag
cc -Wall -Werror -o embed "$prefix/share/spinney/examples/embed.c" \
    $(PKG_CONFIG_PATH=$prefix/lib/pkgconfig pkg-config --cflags --libs spinney)
[[ $(LD_LIBRARY_PATH=$prefix/lib ./embed) == $'link 1-2: open\nlink 2-3: closed\nlink 3-1: open' ]]

# shellcheck disable=SC2046
c++ -std=c++11 -Wall -Wextra -Wpedantic -Werror -x c++ -o from-c++ - \
    $(PKG_CONFIG_PATH=$prefix/lib/pkgconfig pkg-config --cflags --libs spinney) <<'SOURCE'
#include <cstdio>
#include <spinney.h>
int main() { std::puts(spn_algorithm_name(spn_default_settings().algorithm)); }
SOURCE
[[ $(LD_LIBRARY_PATH=$prefix/lib ./from-c++) == ghs ]]

run_make uninstall
[[ -z $(find "$prefix" ! -type d) ]]
