#!/bin/bash
# Sets this computer up from the folder that this script is in. Run it again to upgrade.
#
#   sudo bash install.sh [--radio INTERFACE] [--ros DISTRIBUTION]
#   sudo bash install.sh --uninstall
#
# Neither touches stored readings or flights. The status is that of `uavwsn doctor`, which runs
# last, or 2 if the installation was refused or failed.
set -euo pipefail
umask 022
PATH=/usr/sbin:/usr/bin:/sbin:/bin

folder=$(dirname "$(realpath "$0")")
parts=$folder/parts
venv=/opt/uavwsn
etc=/etc/uavwsn
units=/etc/systemd/system

fail() {
    echo "error: $*" >&2
    exit 2
}

# shellcheck source=software.sh
source "$parts/software.sh"
# shellcheck source=network.sh
source "$parts/network.sh"

read_options() {
    uninstall=false
    asked_radio=
    asked_ros=
    while (($#)); do
        case $1 in
        --uninstall) uninstall=true ;;
        --radio | --ros)
            (($# > 1)) || fail "$1 needs a name after it"
            declare -g "asked_${1#--}=$2"
            shift
            ;;
        -h | --help)
            sed -n '2,8s/^# \?//p' "$0"
            exit
            ;;
        *) fail "$1 is not an option: use --radio, --ros or --uninstall" ;;
        esac
        shift
    done
}

# A setting that this folder does not give stays as it was installed. So an upgrade keeps the
# radio, a link that was found, and the folders that a head watches.
# shellcheck disable=SC1091
read_settings() {
    unset "${!UAVWSN_@}"
    UAVWSN_COMPUTER='' UAVWSN_NAME='' UAVWSN_ARGUMENTS='' UAVWSN_LINK='' UAVWSN_RADIO=''
    UAVWSN_ROS='' UAVWSN_HOST_NAME='' UAVWSN_FORMER_HOST_NAME='' UAVWSN_WHEN_DONE=''
    [[ ! -f $etc/computer.env ]] || source $etc/computer.env
    installed_computer=$UAVWSN_COMPUTER
    installed_name=$UAVWSN_NAME
    installed_radio=$UAVWSN_RADIO
    source "$folder/computer.env"
    if [[ $installed_name && "$installed_computer $installed_name" != "$UAVWSN_COMPUTER $UAVWSN_NAME" ]]; then
        fail "this computer is $installed_name, and this folder is for $UAVWSN_NAME. To change" \
            "it, first run: sudo bash $venv/installer/install.sh --uninstall"
    fi
    service=uavwsn-$UAVWSN_COMPUTER.service
}

# In the quoting that bash and systemd both read.
write_settings() {
    local name
    for name in "${!UAVWSN_@}"; do
        # shellcheck disable=SC2001
        echo "$name=\"$(sed 's/[\\"$`]/\\&/g' <<<"${!name}")\""
    done | put 644 /dev/stdin $etc/computer.env
}

# Replaces a file in one step, so that a power cut leaves the old or the new one.
put() {
    install -D --mode "$1" --owner "${4:-root}" "$2" "$3.new"
    sync "$3.new"
    mv "$3.new" "$3"
}

refuse_set_up_by_hand() {
    local file
    for file in "$units"/uavwsn-{companion,head}@.service "$etc"/{companion,head}.env; do
        [[ ! -e $file ]] || fail "$file was set up by hand. Disable that unit, give its settings" \
            "to \`uavwsn deploy\`, and remove the file. Its stored data will be used as it is"
    done
}

refuse_in_flight() {
    local state=/var/lib/uavwsn/state/$UAVWSN_NAME/executor.json
    local in_sortie='import json, sys; sys.exit(not json.load(sys.stdin).get("active"))'
    if [[ -f $state ]] && systemctl --quiet is-active "$service" && python3 -c "$in_sortie" <"$state"; then
        fail "$UAVWSN_NAME is in a sortie. If it is on the ground all the same, first run:" \
            "sudo systemctl stop $service"
    fi
}

install_key() {
    local key=$etc/$UAVWSN_KEY owner=uavwsn
    [[ $UAVWSN_COMPUTER != ground ]] || owner=${SUDO_USER:-root}
    if [[ -f $key ]] && ! cmp --quiet "$folder/$UAVWSN_KEY" "$key"; then
        # Heads in the field may still need it.
        cp --preserve --backup=numbered "$key" "$key.former"
        echo "The key has changed. The former one is kept as $key.former."
    fi
    put 600 "$folder/$UAVWSN_KEY" "$key" "$owner"
}

install_files() {
    if [[ $UAVWSN_COMPUTER != ground ]]; then
        put 644 "$parts/uavwsn.sysusers" /etc/sysusers.d/uavwsn.conf
        systemd-sysusers uavwsn.conf
        put 644 "$parts/$service" "$units/$service"
    fi
    [[ $UAVWSN_COMPUTER != companion ]] || put 644 "$folder/scenario.json" $etc/scenario.json
    [[ $UAVWSN_COMPUTER != head ]] || put 644 "$parts/when-done.sh" $venv/when-done.sh
    install_key
    put 644 "$parts/setup.bash" $venv/setup.bash
    put 755 "$parts/uavwsn" /usr/local/bin/uavwsn
    # So that it can be undone when this folder is gone.
    local file
    for file in install.sh computer.env parts/software.sh parts/network.sh; do
        put 644 "$folder/$file" "$venv/installer/$file"
    done
}

find_autopilot() {
    [[ $UAVWSN_COMPUTER == companion && ! $UAVWSN_LINK ]] || return 0
    echo "The scenario gives no link, so the serial ports are searched for the autopilot."
    UAVWSN_LINK=$($venv/bin/python -m uavwsn.doctor.serial_search) ||
        echo "Not exactly one was found. Mend what is listed below, and run this script again."
}

has_service() {
    [[ $UAVWSN_COMPUTER == head || $UAVWSN_LINK ]]
}

start_service() {
    has_service || return 0
    systemctl --quiet enable "$service"
    systemctl restart "$service"
}

# An upgrade that fails, as it does without a network, must not leave a head switched off.
after_failure() {
    ! $was_running || systemctl start "$service"
    echo "error: the installation did not finish. Mend the cause above, and run this again." >&2
    exit 2
}

install_all() {
    refuse_set_up_by_hand
    choose_ros
    choose_radio
    install_system_packages
    refuse_in_flight
    if systemctl --quiet is-active "$service"; then
        was_running=true
        systemctl stop "$service"
    fi
    install_uavwsn
    install_files
    find_autopilot
    install_network
    export UAVWSN_SERVICES=$radio_service
    ! has_service || UAVWSN_SERVICES="$service $radio_service"
    write_settings
    systemctl daemon-reload
    start_network
    start_service
    # People pull the plug as soon as this has ended.
    sync
    echo "$UAVWSN_NAME is installed, with the settings in $etc/computer.env."
    [[ ! $UAVWSN_LINK ]] || echo "Its autopilot is on $UAVWSN_LINK."
    [[ ! $UAVWSN_ARGUMENTS ]] || echo "It runs with: $UAVWSN_ARGUMENTS"
    [[ ! $UAVWSN_WHEN_DONE ]] || echo "After a visit, or if no UAV comes, root runs: $UAVWSN_WHEN_DONE"
}

uninstall_all() {
    refuse_set_up_by_hand
    refuse_in_flight
    [[ ! -f $units/$service ]] || systemctl --quiet disable --now "$service"
    remove_network
    rm -f "$units/$service" /etc/sysusers.d/uavwsn.conf /usr/local/bin/uavwsn
    rm -f $etc/computer.env $etc/scenario.json
    if [[ $UAVWSN_COMPUTER == ground ]]; then
        echo "The fleet key stays in $etc, since no head can be read without it."
    else
        rm -f $etc/{fleet,head}.key{,.former*}
        echo "Stored data stays in /var/lib/uavwsn*, with the user that owns it."
    fi
    [[ ! -d $etc ]] || rmdir --ignore-fail-on-non-empty $etc
    rm -rf $venv
    systemctl daemon-reload
    sync
    echo "uavwsn is removed. The system's packages that it needed stay, ROS among them."
}

main() {
    read_options "$@"
    ((EUID == 0)) || fail "this needs root: sudo bash $0"
    [[ -d /run/systemd/system ]] || fail "this needs a computer that runs systemd"
    read_settings
    if $uninstall; then
        uninstall_all
        exit
    fi
    was_running=false
    set -o errtrace
    trap '((BASH_SUBSHELL)) || after_failure' ERR
    install_all
    echo
    cd "$folder"
    exec /usr/local/bin/uavwsn doctor
}

main "$@"
