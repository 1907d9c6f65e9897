"""What to tell a user whose modem does not work."""

_NO_SIM = (
    "no SIM. Switch off, seat one and switch on again; it needs no credit. Some modems report "
    "cells without."
)
_LOCKED = "the SIM asks for its %s. Turn the PIN off in a phone; Spotfix never sends one."
_SIM_ERRORS = {
    "10": _NO_SIM,
    "11": _LOCKED % "PIN",
    "12": _LOCKED % "PUK",
    "13": "the SIM has failed, or is missing. Switch off and seat it again, or try another.",
}


def sim_advice(answer: str) -> str:
    """The remedy for an answer to AT+CPIN?, or nothing if it shows no fault."""
    answer = answer.upper()
    if "NOT INSERTED" in answer or "NOT READY" in answer or "REMOVED" in answer:
        return _NO_SIM
    for lock in ("PIN", "PUK"):
        if "SIM " + lock in answer:
            return _LOCKED % lock
    if "SIM FAILURE" in answer:
        return _SIM_ERRORS["13"]
    return _SIM_ERRORS.get(answer.rpartition(":")[2].strip(), "")


def busy_advice(path: str, holders: list[tuple[str, int]]) -> str:
    """`holders` are the name and process id of each program known to have the port."""
    if not holders:
        return f"the port is busy: another program has it. `sudo fuser -v {path}` names it."
    name, pid = holders[0]
    if name == "spotfix serve":
        remedy = "`spotfix status` says how it is doing; `sudo systemctl stop spotfix` stops it."
    elif name == "ModemManager":
        remedy = (
            "Install the udev rule, run `sudo systemctl stop ModemManager`, or leave it the port "
            "and poll with --command 'mmcli -m any --get-cell-info'."
        )
    elif "getty" in name or name == "login":
        remedy = "Switch the serial login console off; on a Pi, with `sudo raspi-config`."
    else:
        remedy = "Stop it, or use the modem's other AT port."
    return f"the port is busy: {name} (process {pid}) has it. {remedy}"


def silence_advice(answered_before: bool) -> str:
    if answered_before:
        return "the modem stopped answering. If this repeats, check its supply: 2G draws 2 A."
    return (
        "no answer to AT. Check that the modem is switched on, that this is its AT port (on USB "
        "often the third, ttyUSB2) and that no other program reads it; on a UART, that TX and RX "
        "are crossed and the login console is off."
    )
