#!/bin/sh
# systemd runs this as root whenever the head has stopped. The head itself may not switch the
# computer off, so it only leaves word that it is done. The command comes from root's own settings.

word=$(grep -sxE '(finished|gone|nobody) [0-9]*' /run/uavwsn-head/done | head -n 1)
[ "$word" ] || exit 0
# In a unit of its own, since the head's has no devices, not even for root.
# shellcheck disable=SC2016
exec systemd-run --quiet --wait --collect --unit uavwsn-when-done \
    --setenv "UAVWSN_DONE=${word% *}" --setenv "UAVWSN_WAKE_AT=${word#* }" \
    --setenv "UAVWSN_WHEN_DONE=$UAVWSN_WHEN_DONE" /bin/sh -c 'eval "$UAVWSN_WHEN_DONE"'
