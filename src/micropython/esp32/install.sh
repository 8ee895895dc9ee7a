#!/usr/bin/env bash
# Copies this folder to a board that runs MicroPython. The readings on the board stay.
set -euo pipefail
cd "$(dirname "$0")"

usage() {
    echo "usage: bash install.sh [PORT]     as in /dev/ttyUSB0. Without it, the first one found"
    echo "A head that is installed already sleeps: press its reset button, and run this within 5 s."
}

fail() {
    echo "error: $1" >&2
    exit 2
}

case "$#:${1:-}" in
    1:-h | 1:--help) usage && exit 0 ;;
    0: | 1:[!-]*) port=${1:-auto} ;;
    *) usage >&2 && exit 2 ;;
esac
command -v mpremote >/dev/null || fail "mpremote is missing: pip install mpremote, and run this without sudo"

# One interruption is enough, so `resume` spares the board a soft reset for each step.
board() {
    mpremote connect "$port" resume "$@"
}

# The user's code may have been edited here or on the board, and neither is lost.
install_users_file() {
    local name=$1 number=1
    if grep -qx "$name" <<<"$on_board"; then
        if cmp -s "$name" "parts/example-$name"; then
            echo "The board keeps its $name, since the one here has not been edited."
            return
        fi
        while [ -e "former-$number-$name" ]; do number=$((number + 1)); done
        board cp ":$name" "former-$number-$name"
        if cmp -s "former-$number-$name" "$name" || cmp -s "former-$number-$name" "parts/example-$name"; then
            rm "former-$number-$name"
        else
            echo "The board's $name is kept here as former-$number-$name."
        fi
    fi
    board cp "$name" ":$name"
}

install_folder() {
    grep -qx "$1" <<<"$on_board" || board mkdir ":$1"
    board cp -r "$1"/* ":$1/"
}

on_board=$(board exec 'import os; print("\n".join(os.listdir()))' | tr -d '\r') ||
    fail "no board answers: plug it in, press its reset button, and run this again within 5 s"
install_folder uavwsn_head
refusal=$(board run parts/check_store.py | tr -d '\r')
[ -z "$refusal" ] || fail "$refusal"
install_users_file config.py
install_users_file sensors.py
if compgen -G 'lib/*' >/dev/null; then
    install_folder lib
fi
for name in esp32_board.py head_settings.json head.key main.py; do
    board cp "$name" ":$name"
done
board reset
echo "Installed. It takes its first reading in 30 s."
