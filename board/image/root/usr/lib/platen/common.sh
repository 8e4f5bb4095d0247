# Read by the other scripts here.
export PATH=/usr/sbin:/usr/bin LANG=C.UTF-8 XDG_CACHE_HOME=/run/cache
slot=$(sed 's/.*rauc.slot=\(.\).*/\1/' /proc/cmdline)
as_platen="start-stop-daemon -S -c platen:platen -p /dev/null -a /usr/bin/platen --"

say() { echo "platen: $*" >/dev/console; }

now() { cut -d. -f1 /proc/uptime; }

put_off_watchdog() { echo "$1" >/run/platen/deadline.new && mv /run/platen/deadline.new /run/platen/deadline; }

# Replaces a file with standard input, so that a power cut leaves the old one or the new.
store() { cat >"$1.new" && sync "$1.new" && mv "$1.new" "$1" && sync "${1%/*}"; }

# Runs a command with the boot partition writable. It stays read-only otherwise, as FAT is frail.
writing_boot() {
    mount -o remount,rw /boot && "$@"
    mount -o remount,ro /boot
}

# Prints a board file for the attached hardware, and ends as `platen probe` does.
probe() {
    $as_platen probe >/run/platen/usual.toml
    local status=$? ppd=$(ls /run/platen/*.[Pp][Pp][Dd]* 2>/dev/null | head -n 1)
    if [ -n "$ppd" ] && [ $status != 3 ]; then
        $as_platen probe --ppd "$ppd" 2>/run/platen/complaint
        case $? in 0 | 4) return ;; esac
        sed 's/^/# /' /run/platen/complaint
    fi
    cat /run/platen/usual.toml
    return $status
}

# Whether the board file, in whatever form an editor saved it, reaches its printer through ipp-usb.
needs_ipp_usb() {
    tr -d '\000\t "'\' </run/platen/board.toml | tr '\r' '\n' |
        grep -qiE '^([^#]*[.,{])?uri=(usb://|ipp://(localhost|127.0.0.1):600[0-9][0-9])'
}

# Sets /data/board.toml from the attached hardware. Succeeds if that changed it.
choose_board() {
    rm -f /run/platen/replugged
    probe >/run/platen/probed.toml
    case $? in
    0 | 4) ;;
    3) [ ! -e /data/board.toml ] || return 1 ;; # a printer that is switched off will be back
    *) return 1 ;;
    esac
    [ "$(grep -v '^#' /run/platen/probed.toml)" != "$(grep -sv '^#' /data/board.toml)" ] || return 1
    store /data/board.toml </run/platen/probed.toml
    writing_boot cp /data/board.toml /boot/board-found.toml
    say "printer: $(sed -n 's/^# printer *//p' /data/board.toml)"
}
