#!/bin/sh
# Installs Spotfix as a GPS backup behind gpsd on Raspberry Pi OS or Debian, or removes it.
# It opens no serial port: udev knows a modem by its USB ids.
set -eu
umask 022

usage() {
    cat <<'END'
usage: sudo deploy/install.sh [--port DEV] [--dry-run] [--root DIR]
       sudo deploy/install.sh --remove [--purge] [--dry-run] [--root DIR]

  --port DEV   the modem's AT port, if it is not a USB modem that the udev rule knows
  --remove     undo the installation, and keep what has been learned
  --purge      with --remove: erase what has been learned, and the settings, too
  --dry-run    say what would be done, and change nothing
  --root DIR   write the files under DIR; the commands that act on a system are only listed
END
}

PACKAGES="gpsd gpsd-clients python3-venv python3-dev python3-numpy build-essential libffi-dev"
HOME_DIR=/opt/spotfix
# What this script has added, a line each, so that --remove takes away nothing else.
MANIFEST=$HOME_DIR/installed
STATE=/var/lib/spotfix
SETTINGS=/etc/default/spotfix
UNIT=/etc/systemd/system/spotfix.service
WANTED=/etc/systemd/system/multi-user.target.wants/spotfix.service
RULE=/etc/udev/rules.d/78-spotfix.rules
USER_FILE=/etc/sysusers.d/spotfix.conf
GPSD_SETTINGS=/etc/default/gpsd
GPSD_PROFILE=/etc/apparmor.d/usr.sbin.gpsd
GPSD_LOCAL_PROFILE=/etc/apparmor.d/local/usr.sbin.gpsd
# This stands above each line that is added to another program's file.
MARK="# added by Spotfix"

fail() {
    echo "install.sh: $1" >&2
    exit "${2:-1}"
}

# Says what comes next, and whether to do it.
step() {
    echo "${dry_run:+would }$*"
    [ -z "$dry_run" ]
}

# A command that acts on the running system.
run() {
    if [ -n "$root" ] && [ -z "$dry_run" ]; then
        echo "skip, under another root: $*"
    elif step run "$*"; then
        "$@"
    fi
}

is_noted() { grep -qxF "$*" "$root$MANIFEST" 2>/dev/null; }
note() { [ -n "$dry_run" ] || is_noted "$*" || echo "$*" >>"$root$MANIFEST"; }
noted() { [ ! -f "$root$MANIFEST" ] || sed -n "s/^$1 //p" "$root$MANIFEST"; }

make_folder() {
    [ ! -d "$root$1" ] || return 0
    make_folder "$(dirname "$1")"
    mkdir "$root$1"
    new_folders="$new_folders $1"
}

# Writes standard input to a file.
put() {
    if step write "$root$1"; then
        make_folder "$(dirname "$1")"
        cat >"$root$1.new"
        chmod "${2:-644}" "$root$1.new"
        mv "$root$1.new" "$root$1"
    fi
}

link() {
    if step link "$root$2" to "$1"; then
        make_folder "$(dirname "$2")"
        ln -sfn "$1" "$root$2"
    fi
}

add_line() {
    if ! grep -qsF "$MARK" "$root$1" && step add "'$2'" to "$root$1"; then
        make_folder "$(dirname "$1")"
        [ -e "$root$1" ] || note file "$1"
        [ ! -s "$root$1" ] || [ -z "$(tail -c 1 "$root$1")" ] || echo >>"$root$1"
        printf '%s\n%s\n' "$MARK" "$2" >>"$root$1"
    fi
}

remove_line() {
    grep -qsF "$MARK" "$root$1" || return 0
    if step take our line out of "$root$1"; then
        sed -i "/^$MARK\$/,+1d" "$root$1"
        [ -s "$root$1" ] || ! is_noted file "$1" || rm "$root$1"
    fi
}

delete() {
    for path; do
        if { [ -e "$root$path" ] || [ -L "$root$path" ]; } && step delete "$root$path"; then
            rm -rf "$root${path:?}"
        fi
    done
}

install_packages() {
    missing=
    for package in $PACKAGES; do
        dpkg-query --admindir="$root/var/lib/dpkg" -Wf '${db:Status-Status}' "$package" \
            2>/dev/null | grep -qx installed || missing="$missing $package"
    done
    [ -n "$missing" ] || return 0
    run apt-get update
    # shellcheck disable=SC2086
    run env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends $missing
    for package in $missing; do note package "$package"; done
}

install_program() {
    run python3 -m venv --system-site-packages $HOME_DIR
    # pip builds where the source is, and would leave root's files in the checkout.
    run rm -rf $HOME_DIR/source
    run cp -R "$checkout" $HOME_DIR/source
    run $HOME_DIR/bin/pip install $HOME_DIR/source
    run rm -rf $HOME_DIR/source
    link $HOME_DIR/bin/spotfix /usr/local/bin/spotfix
    put /usr/local/sbin/spotfix-remove 755 <<END
#!/bin/sh
exec sh $HOME_DIR/install.sh --remove "\$@"
END
    put $HOME_DIR/install.sh <"$checkout/deploy/install.sh"
}

# A new installation takes a USB receiver from gpsd, so that clients see one device. One that the
# owner has named in gpsd's settings stays there. Settings from before are never changed.
configure() {
    if [ ! -e "$root$SETTINGS" ] && [ ! -e "$root$UNIT" ]; then
        gps=gpsd
        if ! grep -qs '^DEVICES=.*[/:]' "$root$GPSD_SETTINGS"; then
            gps=auto
            add_line $GPSD_SETTINGS 'USBAUTO="false"'
        fi
        put $SETTINGS <<END
# Settings of the Spotfix service. After a change: sudo systemctl restart spotfix
PORT=${port:-/dev/spotfix-modem}
# Any options of \`spotfix serve\`.
OPTIONS=--clock gnss --gps $gps
END
        [ -n "$dry_run" ] || note settings "$(cksum <"$root$SETTINGS")"
    elif [ -n "$port" ]; then
        settings=$(grep -sv '^PORT=' "$root$SETTINGS" || true)
        printf '%s\nPORT=%s\n' "$settings" "$port" | put $SETTINGS
    fi
    if [ -e "$root$GPSD_PROFILE" ]; then
        add_line $GPSD_LOCAL_PROFILE '/dev/pts/* rw,'
        reload_gpsd_profile
    fi
}

reload_gpsd_profile() {
    if [ -d "$root/sys/kernel/security/apparmor" ]; then
        run apparmor_parser -r $GPSD_PROFILE || true
    fi
}

install_rule() {
    if [ -e "$root$RULE" ] && ! is_noted rule "$(cksum <"$root$RULE")"; then
        echo "keep $root$RULE, which may name your modem"
    else
        put $RULE <"$checkout/deploy/78-spotfix.rules"
        note rule "$(cksum <"$checkout/deploy/78-spotfix.rules")"
    fi
    run udevadm control --reload
    run udevadm trigger --subsystem-match=tty --settle
}

install_service() {
    put $USER_FILE <<END
u spotfix -:dialout "Spotfix" $STATE
END
    run systemd-sysusers $USER_FILE
    if [ -e "$root$UNIT" ] && ! is_noted unit "$(cksum <"$root$UNIT")"; then
        put $UNIT.before <"$root$UNIT"
    fi
    put $UNIT <"$checkout/deploy/spotfix.service"
    note unit "$(cksum <"$checkout/deploy/spotfix.service")"
    link $UNIT $WANTED
    run systemctl daemon-reload
    run systemctl restart gpsd.service spotfix.service
}

report_modem() {
    named=$(sed -n 's/^PORT=//p' "$root$SETTINGS" 2>/dev/null | tr -d "\"'" | tail -n 1)
    named=${port:-${named:-/dev/spotfix-modem}}
    if [ -e "$root$named" ] || [ -L "$root$named" ]; then
        echo "The modem is at $named."
        return
    fi
    echo "There is no modem at $named yet. GPS passes through until one is plugged in."
    for other in "$root"/dev/serial/by-id/*; do
        [ ! -L "$other" ] || echo "If this is its AT port, run again with: --port ${other#"$root"}"
    done
}

install_all() {
    [ -f "$checkout/deploy/spotfix.service" ] || fail "run it from a checkout of Spotfix"
    case $checkout/ in
    "$root$HOME_DIR"/*) fail "move the checkout out of $HOME_DIR, where it installs to" ;;
    esac
    [ -n "$dry_run" ] || make_folder $HOME_DIR
    # Also after a failure, so that --remove can undo half an installation.
    trap 'for folder in $new_folders; do note folder "$folder"; done' EXIT
    install_packages
    install_program
    configure
    install_rule
    install_service
    report_modem
    [ -n "$dry_run$root" ] || echo "Installed. Drive as usual; 'sudo spotfix status' says how it is doing."
}

remove_all() {
    packages=$(noted package)
    folders=$(noted folder | sort -r)
    [ ! -e "$root$UNIT" ] || run systemctl stop spotfix.service
    remove_line $GPSD_SETTINGS
    remove_line $GPSD_LOCAL_PROFILE
    [ ! -e "$root$GPSD_PROFILE" ] || reload_gpsd_profile
    if [ -n "$purge" ]; then
        delete $STATE $SETTINGS $UNIT.before
    elif [ -e "$root$SETTINGS" ] && is_noted settings "$(cksum <"$root$SETTINGS")"; then
        delete $SETTINGS
    elif [ -e "$root$SETTINGS" ]; then
        echo "keep $root$SETTINGS, which has your changes"
    fi
    if [ -z "$purge" ] && [ -d "$root$STATE" ]; then
        echo "keep $root$STATE, which holds where you have been; --purge erases it"
        run chown -R root:root $STATE # the user's number may go to somebody else
    fi
    delete $WANTED $UNIT $RULE $USER_FILE /usr/local/bin/spotfix /usr/local/sbin/spotfix-remove
    delete $HOME_DIR
    ! grep -qs '^spotfix:' "$root/etc/passwd" || run userdel spotfix
    run systemctl daemon-reload
    run udevadm control --reload
    run udevadm trigger --subsystem-match=tty --action=add
    # dpkg refuses to remove a package that something else has come to need.
    # shellcheck disable=SC2086
    [ -z "$packages" ] || run dpkg --remove $packages || true
    for folder in $folders; do
        [ -n "$dry_run" ] || rmdir "$root$folder" 2>/dev/null || true
    done
}

main() {
    action=install_all root='' port='' purge='' dry_run='' new_folders=''
    while [ $# -gt 0 ]; do
        case $1 in
        --remove) action=remove_all ;;
        --purge) purge=yes ;;
        --dry-run) dry_run=yes ;;
        --root=* | --port=*)
            flag=${1%%=*} value=${1#*=}
            shift
            set -- "$flag" "$value" "$@"
            continue
            ;;
        --root | --port)
            [ -n "${2:-}" ] || fail "$1 needs a value" 2
            if [ "$1" = --root ]; then root=$2; else port=$2; fi
            shift
            ;;
        -h | --help) usage && exit ;;
        *) usage >&2 && fail "unknown option $1" 2 ;;
        esac
        shift
    done
    [ -z "$purge" ] || [ $action = remove_all ] || fail "--purge goes with --remove" 2
    case $port in
    *[!A-Za-z0-9/_.:+=@-]* | [!/]*) fail "--port must be a path such as /dev/serial0" 2 ;;
    esac
    checkout=$(cd "$(dirname "$0")/.." && pwd -P)
    if [ -n "$root" ]; then
        [ -n "$dry_run" ] || [ $action = remove_all ] || mkdir -p "$root"
        root=$(realpath -m "$root")
        root=${root%/}
    fi
    if [ -z "$root$dry_run" ]; then
        [ "$(id -u)" = 0 ] || fail "it must run as root: put sudo before it, or try --dry-run"
        [ -d /run/systemd/system ] || fail "this system does not run systemd"
        command -v apt-get >/dev/null || fail "this system has no apt; it needs Raspberry Pi OS or Debian"
    fi
    $action
}

main "$@"
