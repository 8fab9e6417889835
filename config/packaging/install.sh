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

count=0
while read -r mode source target; do
    [ -n "$mode" ] || continue
    if [ "$action" = install ]; then
        put "$mode" "$source" "$destdir$target"
    else
        rm -f "$destdir$target"
    fi
    count=$((count + 1))
done <<END
$INSTALL_MANIFEST
END
echo "  $action: $count files" >&2
