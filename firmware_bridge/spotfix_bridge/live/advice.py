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


def silence_advice(answered_before: bool) -> str:
    if answered_before:
        return "the modem stopped answering. If this repeats, check its supply: 2G draws 2 A."
    return (
        "no answer to AT. Check that the modem is switched on, that this is its AT port (on USB "
        "often the third, ttyUSB2) and that no other program reads it; on a UART, that TX and RX "
        "are crossed and the login console is off."
    )
