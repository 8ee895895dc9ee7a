#!/bin/bash
# Runs wpa_supplicant on a head's radio, and undoes two of its habits that would miss a UAV.
set -o pipefail
radio=$1

wpa_supplicant -i "$radio" -c /etc/uavwsn/wpa_supplicant.conf | while read -r event; do
    echo "$event"
    case $event in
    *CTRL-EVENT-SSID-TEMP-DISABLED*)
        # Joins fail at the edge of range, and it then ignores the network for 10 to 300 s.
        wpa_cli -p /run/uavwsn-wifi -i "$radio" select_network 0 >/dev/null
        ;;
    *CTRL-EVENT-CONNECTED*)
        # Each UAV keeps its own leases, and a head that roams would not ask the next for one.
        networkctl renew "$radio"
        ;;
    esac
done
