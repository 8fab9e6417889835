#!/bin/sh
# install.sh install|remove DESTDIR: carries out the manifest of install.mk.
set -eu
umask 022

action=$1 destdir=$2

put() {
    mkdir -p "$(dirname "$3")"
    case $1:$2 in
    link:*) ln -sfn "$2" "$3" ;;
    *.in) sed "$INSTALL_NAMES" "$2" | install -m "$1" /dev/stdin "$3" ;;
    *) install -m "$1" "$2" "$3" ;;
    esac
}

# The project's own folders go with their last file.
take() {
    rm -f "$1"
    folder=${1%/*}
    while [ "${folder#*/share/spinney}" != "$folder" ] || [ "${folder#*/doc/spinney}" != "$folder" ]; do
        rmdir "$folder" 2>/dev/null || return 0
        folder=${folder%/*}
    done
}

count=0
while read -r mode source target; do
    [ -n "$mode" ] || continue
    if [ "$action" = install ]; then
        put "$mode" "$source" "$destdir$target"
    else
        take "$destdir$target"
    fi
    count=$((count + 1))
done <<END
$INSTALL_MANIFEST
END

# Programs find a library under /usr/local only through the loader's cache.
if [ "$action" = install ] && [ -z "$destdir" ] && [ "$(id -u)" -eq 0 ]; then
    ldconfig
fi
echo "  $action: $count files" >&2
