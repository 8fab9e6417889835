# shellcheck shell=bash
# For tests that install Spinney in a guest. Each function builds on the host, and prints a file's path.

run_make() {
    env -u MAKEFLAGS make BUILD="$(realpath --relative-to . "$BUILD")" "$@"
}

build_package() {
    local package
    package=$(run_make deb | grep '/spinney_.*\.deb$') && realpath "$package"
}

# What `make install` lays down, as a tar file.
# shellcheck disable=SC2154 # check.bash sets it
build_archive() {
    run_make install PREFIX=/usr DESTDIR="$scratch/stage" >&2 &&
        tar -cf "$scratch/spinney.tar" -C "$scratch/stage" usr && echo "$scratch/spinney.tar"
}
