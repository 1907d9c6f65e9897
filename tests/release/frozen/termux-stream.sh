#!/bin/sh
# A phone's cells and GPS as one stream for Spotfix. See docs/termux.md.

# The JSON has no time, so each document follows a line that gives it.
report() {
    json=$("$@") && printf '%s\n%s\n' "$(date +%s.%N)" "$json"
}

# termux-location waits for as long as there is no fix, so it has a loop of its own.
while report termux-location -p gps -r once; do sleep 0.2; done &
trap 'kill $! 2>/dev/null' EXIT
trap exit INT TERM PIPE

while report termux-telephony-cellinfo; do sleep "${1:-1}"; done
