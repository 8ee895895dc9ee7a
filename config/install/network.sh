# shellcheck shell=bash disable=SC2154,SC2034
# The part of install.sh that sets up the Wi-Fi between heads and UAVs, and a head's name.

network_file=/etc/systemd/network/05-uavwsn.network
network_manager_file=/etc/NetworkManager/conf.d/99-uavwsn.conf

is_in_use() {
    [[ $1 != "$installed_radio" && $(ip -oneline address show dev "$1" scope global) ]]
}

# Prints the only radio that carries nothing else. A head may have just the one that it is reached on.
only_free_radio() {
    local path radio all=() free=()
    for path in /sys/class/net/*/phy80211; do
        [[ -e $path ]] || fail "there is no Wi-Fi radio: plug one in"
        radio=$(basename "$(dirname "$path")")
        all+=("$radio")
        is_in_use "$radio" || free+=("$radio")
    done
    if ((${#free[@]} == 1)); then
        echo "${free[0]}"
    elif [[ $UAVWSN_COMPUTER == head && ${#all[@]} == 1 ]]; then
        echo "${all[0]}"
    elif ((${#free[@]})); then
        fail "the radios ${free[*]} are free: choose one with --radio"
    else
        fail "${all[*]} carries another network: plug in a radio of its own for the heads," \
            "or give this one up with --radio ${all[0]}"
    fi
}

choose_radio() {
    network_packages=()
    radio_service=
    [[ ! $UAVWSN_HOST_NAME ]] || network_packages+=(avahi-daemon libnss-myhostname)
    if [[ $UAVWSN_WIFI == none ]]; then
        [[ ! $asked_radio ]] || fail "--radio has no use here: the scenario gives this computer no Wi-Fi"
        UAVWSN_RADIO=
        return
    fi
    if [[ $asked_radio && $UAVWSN_INTERFACE && $asked_radio != "$UAVWSN_INTERFACE" ]]; then
        fail "the scenario names $UAVWSN_INTERFACE: take heads.access_point.interface out of it"
    fi
    local named=${asked_radio:-$UAVWSN_INTERFACE}
    if [[ $named ]]; then
        [[ -e /sys/class/net/$named/phy80211 ]] || fail "$named is not a Wi-Fi radio of this" \
            "computer. A USB radio has a name such as wlx00c0ca123456: name none, and it is found"
        UAVWSN_RADIO=$named
    elif [[ ! $installed_radio || ! -e /sys/class/net/$installed_radio ]]; then
        UAVWSN_RADIO=$(only_free_radio) || exit 2
    fi
    if [[ $UAVWSN_WIFI == access-point ]] && systemctl --quiet is-active hostapd.service; then
        fail "hostapd.service runs a network of its own: sudo systemctl disable --now hostapd"
    fi
    radio_service=$(systemd-escape --template "uavwsn-$UAVWSN_WIFI@.service" "$UAVWSN_RADIO")
    network_packages+=(iw rfkill wireless-regdb)
    case $UAVWSN_WIFI in
    access-point) network_packages+=(hostapd dnsmasq-base) ;;
    wifi) network_packages+=(wpasupplicant) ;;
    esac
}

# The units by which the system itself would join a network on a radio.
supplicants_of() {
    echo "netplan-wpa-$1.service" "wpa_supplicant@$1.service"
}

reload_network_managers() {
    ! systemctl --quiet is-active NetworkManager || systemctl reload NetworkManager
    ! systemctl --quiet is-active systemd-networkd || networkctl reload
}

release_radio() {
    [[ $installed_radio ]] || return 0
    local instance file
    instance=$(systemd-escape "$installed_radio")
    for file in "$units"/uavwsn-{access-point,wifi}@.service; do
        [[ ! -f $file ]] || systemctl --quiet disable --now "$(basename "${file/@/@$instance}")"
    done
    rm -f $network_file $network_manager_file "$units"/uavwsn-{access-point,dhcp,wifi}@.service
    rm -f "$etc"/{hostapd.conf,dnsmasq.conf,wpa_supplicant.conf,join.sh}
    for file in $(supplicants_of "$installed_radio"); do
        rm -f "$units/$file"
    done
    reload_network_managers
    [[ ! -e /sys/class/net/$installed_radio ]] ||
        ip address flush dev "$installed_radio" to 10.77.0.0/20
}

set_host_name() {
    local name=${UAVWSN_HOST_NAME:-$UAVWSN_FORMER_HOST_NAME}
    [[ $name ]] || return 0
    if [[ $UAVWSN_HOST_NAME ]]; then
        UAVWSN_FORMER_HOST_NAME=${UAVWSN_FORMER_HOST_NAME:-$HOSTNAME}
    else
        UAVWSN_FORMER_HOST_NAME=
    fi
    [[ $name != "$HOSTNAME" ]] || return 0
    hostnamectl set-hostname "$name"
    ! systemctl --quiet is-active avahi-daemon || systemctl restart avahi-daemon
    echo "This computer's name is now $name.local."
}

install_network() {
    set_host_name
    [[ $UAVWSN_RADIO == "$installed_radio" ]] || release_radio
    [[ $UAVWSN_RADIO ]] || return 0
    local file
    for file in "$folder"/wifi/*; do
        case ${file##*/} in
        *.service) put 644 "$file" "$units/${file##*/}" ;;
        *.network) sed "s/@RADIO@/$UAVWSN_RADIO/" "$file" | put 644 /dev/stdin $network_file ;;
        network-manager.conf)
            sed "s/@RADIO@/$UAVWSN_RADIO/" "$file" | put 644 /dev/stdin $network_manager_file
            ;;
        *) put 600 "$file" "$etc/${file##*/}" ;;
        esac
    done
    for file in $(supplicants_of "$UAVWSN_RADIO"); do
        # This masks it, without systemctl's complaint where it does not exist.
        ln -sf /dev/null "$units/$file"
    done
    # Raspberry Pi OS begins with Wi-Fi off, and NetworkManager would block it again at each boot.
    ! systemctl --quiet is-active NetworkManager || nmcli radio wifi on
}

start_network() {
    [[ $UAVWSN_RADIO ]] || return 0
    systemctl --quiet enable "$radio_service"
    # Taking it now could cut the connection over which this script is run.
    if ip -oneline address show dev "$UAVWSN_RADIO" scope global | grep -qv ' 10\.77\.'; then
        echo "$UAVWSN_RADIO carries another network now. After a reboot it is on the fleet's."
        return
    fi
    # shellcheck disable=SC2046
    systemctl stop $(supplicants_of "$UAVWSN_RADIO")
    reload_network_managers
    systemctl restart "$radio_service"
    echo "$UAVWSN_RADIO is on the fleet's Wi-Fi."
}

remove_network() {
    release_radio
    UAVWSN_HOST_NAME=
    set_host_name
}
