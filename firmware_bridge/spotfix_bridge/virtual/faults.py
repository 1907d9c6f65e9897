"""What goes wrong on a serial line, on a seeded schedule."""

import random
from collections.abc import Iterable

from spotfix.errors import SpotfixError

# These hold for a time, whatever is asked. The others befall one reply.
STATES = ("slow", "no-sim", "no-network")
FAULTS = ("echo", "unsolicited", "noise", "late", "silence", "reboot", "unplug", *STATES)
SLOW_REPLY_MS = 2500

_LASTS_MS = {
    "late": (500, 4000),
    "silence": (1000, 8000),
    "reboot": (0, 4000),
    "unplug": (1000, 5000),
    "slow": (3000, 12_000),
    "no-sim": (2000, 10_000),
    "no-network": (2000, 10_000),
}
# The numbers are from the range that is set aside for fiction.
_UNSOLICITED = (
    ["RING", '+CLIP: "+447700900123",145,"",0,"",0'],
    ['+CMT: "+447700900456","","24/05/01,12:00:00+00"', "OK"],
    ['+CMT: "+447700900789","","24/05/01,12:00:00+00"', "See you at the gate"],
    ['+CMTI: "SM",3'],
    ["+CREG: 1"],
    ["UNDER-VOLTAGE WARNNING"],
    ['+QIURC: "pdpdeact",1'],
)


def check_faults(kinds: Iterable[str]) -> tuple[str, ...]:
    kinds = tuple(kinds.split(",") if isinstance(kinds, str) else kinds)
    for kind in kinds:
        if kind not in (*FAULTS, "all"):
            raise SpotfixError(f"there is no fault {kind!r}; choose all, or {', '.join(FAULTS)}")
    return FAULTS if "all" in kinds else kinds


class Faults:
    """`rate` is the share of scans that meet one of `kinds`."""

    def __init__(self, kinds: Iterable[str] = (), rate: float = 0.05, seed: int = 0) -> None:
        self._kinds, self._rate = check_faults(kinds), rate
        # Two generators, so that the schedule does not depend on what the client asks.
        self._schedule, self._damage = random.Random(seed), random.Random(seed + 1)

    def draw(self) -> tuple[str, int] | None:
        """The next scan's fault and how many milliseconds it lasts."""
        if not self._kinds or self._schedule.random() >= self._rate:
            return None
        kind = self._schedule.choice(self._kinds)
        return kind, self._schedule.randint(*_LASTS_MS.get(kind, (0, 0)))

    def interrupt(self, lines: list[str]) -> list[str]:
        at = self._damage.randrange(len(lines))
        return [*lines[:at], *self._damage.choice(_UNSOLICITED), *lines[at:]]

    def add_noise(self, data: bytes) -> bytes:
        for _ in range(self._damage.randint(1, 3)):
            at = self._damage.randrange(len(data) + 1)
            data = data[:at] + self._damage.randbytes(self._damage.randint(1, 4)) + data[at:]
        return data
