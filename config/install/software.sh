# shellcheck shell=bash disable=SC2154
# The part of install.sh that installs ROS, the system's packages and uavwsn itself.

# Prints one field of /etc/os-release.
os_release() {
    # shellcheck disable=SC1091
    (source /etc/os-release && echo "${!1:-}")
}

choose_ros() {
    if [[ $UAVWSN_COMPUTER == head ]]; then
        [[ ! $asked_ros ]] || fail "--ros has no use here, since a head runs no ROS"
        return
    fi
    local name installed=()
    for name in humble jazzy kilted; do
        [[ ! -f /opt/ros/$name/setup.bash ]] || installed+=("$name")
    done
    UAVWSN_ROS=${asked_ros:-$UAVWSN_ROS}
    if [[ ! $UAVWSN_ROS ]]; then
        ((${#installed[@]} < 2)) || fail "ROS ${installed[*]} are installed: choose one with --ros"
        UAVWSN_ROS=${installed[0]:-}
    fi
    [[ ! -f /opt/ros/$UAVWSN_ROS/setup.bash ]] || return 0
    case $(os_release UBUNTU_CODENAME):$UAVWSN_ROS in
    jammy: | jammy:humble) UAVWSN_ROS=humble ;;
    noble: | noble:jazzy) UAVWSN_ROS=jazzy ;;
    noble:kilted) ;;
    *) fail "/opt/ros has no ${UAVWSN_ROS:-humble, jazzy or kilted}, and ROS 2 has no such" \
        "packages for $(os_release PRETTY_NAME). Flash Ubuntu 22.04 or 24.04, or use the" \
        "companion's container image" ;;
    esac
}

# Needs no network when all are there.
apt_install() {
    local package missing=()
    for package in "$@"; do
        [[ $(dpkg-query --show --showformat '${db:Status-Status}' "$package" 2>&1) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    command -v apt-get >/dev/null || fail "this needs Debian, Ubuntu or Raspberry Pi OS"
    echo "Installing ${missing[*]}."
    # A card's first boot runs apt by itself, for minutes.
    local apt=(apt-get -qq --yes --no-install-recommends -o DPkg::Lock::Timeout=900)
    "${apt[@]}" update
    DEBIAN_FRONTEND=noninteractive "${apt[@]}" install "${missing[@]}" >/dev/null
}

# As ROS's own guide does it: a package holds the address and the key of its repository.
add_ros_repository() {
    ! grep -rqs '/ros2/ubuntu' /etc/apt/sources.list{,.d/*} || return 0
    apt_install ca-certificates curl
    local releases=https://github.com/ros-infrastructure/ros-apt-source/releases latest package
    latest=$(curl --fail --silent --show-error --output /dev/null --write-out '%{redirect_url}' \
        $releases/latest)
    latest=${latest##*/}
    package=$(mktemp --suffix .deb)
    curl --fail --silent --show-error --location --output "$package" \
        "$releases/download/$latest/ros2-apt-source_$latest.$(os_release UBUNTU_CODENAME)_all.deb"
    dpkg --install "$package"
    rm "$package"
}

install_system_packages() {
    local packages=(python3-venv iproute2 "${network_packages[@]}")
    if [[ $UAVWSN_COMPUTER == head ]]; then
        # PyPI has no wheels of these for every Raspberry Pi.
        packages+=(python3-cryptography python3-cbor2 python3-yaml)
        [[ $(uname -m) != armv6l ]] || packages+=(python3-pydantic)
    elif [[ ! -f /opt/ros/$UAVWSN_ROS/setup.bash ]]; then
        add_ros_repository
        packages+=("ros-$UAVWSN_ROS-ros-base")
    fi
    apt_install "${packages[@]}"
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 10))' ||
        fail "this system has $(python3 --version), and uavwsn needs 3.10: flash a newer one"
}

install_uavwsn() {
    local wheel=$folder/$UAVWSN_WHEEL
    local wanted=("${wheel}[$UAVWSN_EXTRAS]")
    local pip=("$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-cache-dir)
    # ROS's messages are compiled against the system's NumPy.
    if [[ $UAVWSN_ROS && $(python3 -c 'import numpy; print(numpy.__version__)') == 1.* ]]; then
        wanted+=("numpy<2")
    fi
    echo "Installing $UAVWSN_WHEEL in $venv."
    "$venv/bin/python" -m pip --version &>/dev/null ||
        python3 -m venv --clear --system-site-packages "$venv"
    local is_upgrade=false
    [[ ! -e $venv/bin/uavwsn ]] || is_upgrade=true
    # In the field there is no network. The libraries are installed, or are wheels in the folder.
    "${pip[@]}" --no-index --find-links "$folder" "${wanted[@]}" &>/dev/null ||
        "${pip[@]}" --only-binary :all: "${wanted[@]}"
    # That would keep another build of the same version.
    ! $is_upgrade || "${pip[@]}" --no-index --no-deps --force-reinstall "$wheel"
}
