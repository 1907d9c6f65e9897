"""Poll a faulty virtual modem for a long time: `make bench-soak ARGS="[POLLS [DIALECT...]]"`.

Everything from the bytes to the fixes is the code of a live run. Only the port and the clock are
simulated, so that a day of polls takes minutes and repeats exactly. It fails if a bound is passed.
"""

import gc
import itertools
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from spotfix import Event, Map, Scan, Tracker
from spotfix_bridge.dialects.dialect import find_dialect
from spotfix_bridge.live.clocks import CLOCKS
from spotfix_bridge.live.session import Session
from spotfix_bridge.poller import Poller
from spotfix_bridge.polling.exchange import LONGEST_MS
from spotfix_bridge.virtual.faults import Faults
from spotfix_bridge.virtual.model import ModemModel
from spotfix_bridge.virtual.replies import find_writer
from spotfix_tools.mapping.build import build_map
from spotfix_tools.simulation.town import make_town

INTERVAL_MS = 1000
_REPLY_MS = 20
_RECOVERY_MS = 3 * INTERVAL_MS
_GAP_MS = INTERVAL_MS * 3 // 2 + _REPLY_MS
_HEAP_GROWTH_BLOCKS = 200


class Wire:
    """A port to a modem model, with a clock that jumps to whatever happens next."""

    name = "wire"

    def __init__(self, modem: ModemModel, baud: int = 115200) -> None:
        self.modem, self.baud, self._heard_at = modem, baud, baud
        self.now_ms = 0
        self.openings = 1
        self._plugged = True

    def fileno(self) -> None:
        return None

    def read(self, wait_ms: int) -> bytes:
        due_ms, until_ms = self.modem.next_due_ms, self.now_ms + max(wait_ms, 1)
        self.now_ms = until_ms if due_ms is None else max(min(until_ms, due_ms + _REPLY_MS), 0)
        plugged = self.now_ms >= self.modem.unplugged_until_ms
        self.openings += plugged and not self._plugged
        self._plugged = plugged
        data = self.modem.transmit(self.now_ms)
        return data if self._heard_at == self.baud else b"\xf8" * len(data)

    def write(self, data: bytes, baud: int) -> None:
        self._heard_at = baud
        if data and baud == self.baud:
            self.modem.receive(data, self.now_ms)

    def session(self, poller: Poller, clock: str = "monotonic") -> Session:
        self.messages: list[str] = []
        ticking = CLOCKS[clock](INTERVAL_MS, 0, lambda: 1_700_000_000_000 + self.now_ms)
        return Session(self, poller, ticking, INTERVAL_MS, self._note, (), lambda: self.now_ms)

    def _note(self, message: str) -> None:
        self.messages = [*self.messages[-20:], message]


@dataclass
class Outcome:
    polls: int = 0
    faults: Counter[str] = field(default_factory=Counter)
    slowest_recovery_ms: Counter[str] = field(default_factory=Counter)  # from a lone fault
    # From a fault with no undisturbed poll before it, when the poller waits for a slow modem.
    slowest_after_several_ms: int = 0
    response_ms: int = 0  # how long the modem's manual makes the poller wait in any case
    longest_gap_ms: int = 0  # between two fixes
    strange_scans: int = 0  # with a cell or level that the modem never sent
    blocks: list[int] = field(default_factory=list)  # of Python's heap, at each tenth of the run

    def failures(self) -> list[str]:
        lone_ms = max(self.slowest_recovery_ms.values(), default=0)
        checks = {
            "recovery from a lone fault": lone_ms <= _RECOVERY_MS + self.response_ms,
            "recovery from several": self.slowest_after_several_ms <= _RECOVERY_MS + LONGEST_MS,
            "the gap between fixes": self.longest_gap_ms <= _GAP_MS,
            "the heap": self.blocks[-1] - self.blocks[4] < _HEAP_GROWTH_BLOCKS,
        }
        return [name for name, holds in checks.items() if not holds]


def _readings(scan: Scan) -> set[tuple[int | None, int | None, int]]:
    return {(cell.cell, cell.code, round(cell.dbm or 0)) for cell in scan.cells}


def _endless(scans: list[Scan]) -> Iterator[Event]:
    for index, scan in enumerate(itertools.cycle(scans + scans[::-1])):
        yield Scan(index * INTERVAL_MS, scan.cells)


def soak(polls: int, dialect: str, faults: Iterable[str] = ("all",), seed: int = 0) -> Outcome:
    family = find_dialect(dialect)
    radio = "LTE" if "LTE" in find_writer(family).radios else "GSM"
    town = make_town(seed, radio, size_m=600)
    tracker = Tracker(Map(build_map([town.survey(0, "drive")]).data))
    scans = [event for event in town.trip(1, "drive", 300) if isinstance(event, Scan)]
    whole = {frozenset(_readings(scan)) for scan in scans}
    sent = frozenset().union(*whole)
    modem = ModemModel(_endless(scans), family, None, Faults(faults, 0.05, seed), strict=True)
    wire, outcome = Wire(modem), Outcome(response_ms=family.response_ms + family.report_ms)
    fault, recovered, is_lone, fix_ms = None, True, True, 0
    calm_scans = 1  # since the scan with which it recovered
    calm_from_ms = 0  # when all the faults so far have ended
    for batch in wire.session(Poller(gnss=False)).batches():
        if modem.last_fault and modem.last_fault != fault:
            fault, is_lone, recovered, calm_scans = modem.last_fault, calm_scans > 0, False, 0
            calm_from_ms = max(calm_from_ms, fault[1])
            outcome.faults[fault[0]] += 1
        heard = [event for event in batch.events if isinstance(event, Scan)]
        for scan in heard:
            fix = tracker.feed(scan)
            outcome.strange_scans += not _readings(scan) <= sent
            tracking = fix is not None and fix.source != "none" and _readings(scan) in whole
            calm_scans += recovered
            if fault and tracking and not recovered and wire.now_ms >= calm_from_ms:
                recovered, took_ms = True, wire.now_ms - calm_from_ms
                if is_lone:
                    slowest = outcome.slowest_recovery_ms
                    slowest[fault[0]] = max(slowest[fault[0]], took_ms)
                else:
                    several_ms = outcome.slowest_after_several_ms
                    outcome.slowest_after_several_ms = max(several_ms, took_ms)
        if batch.silent_ms is not None:
            tracker.fix_at(batch.silent_ms)
        if heard or batch.silent_ms is not None:
            gap_ms, fix_ms = wire.now_ms - (fix_ms or wire.now_ms), wire.now_ms
            outcome.longest_gap_ms = max(outcome.longest_gap_ms, gap_ms)
        outcome.polls = modem.playback.scans_played
        if outcome.polls >= polls * (len(outcome.blocks) + 1) // 10:
            gc.collect()
            outcome.blocks.append(sys.getallocatedblocks())
        if outcome.polls >= polls:
            break
        if wire.now_ms > 3 * polls * INTERVAL_MS + 60_000:
            raise RuntimeError(f"the link hung after {outcome.polls} polls")
    return outcome


def main() -> None:
    polls = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    for dialect in sys.argv[2:] or ("sim800", "quectel"):
        outcome = soak(polls, dialect)
        print(f"{dialect}: {outcome.polls} polls of a simulated trip, one a second")
        for kind, count in sorted(outcome.faults.items()):
            slowest_s = outcome.slowest_recovery_ms[kind] / 1000
            print(f"  {kind:<12}{count:>5} faults, tracking again within {slowest_s:.2f} s")
        print(f"  after several in a row: {outcome.slowest_after_several_ms / 1000:.2f} s")
        print(f"  longest gap between fixes: {outcome.longest_gap_ms / 1000:.2f} s")
        print(f"  scans that noise changed unnoticed: {outcome.strange_scans}")
        print(f"  heap blocks at each tenth: {outcome.blocks}", flush=True)
        if failures := outcome.failures():
            sys.exit(f"{dialect}: past its bound: {', '.join(failures)}")


if __name__ == "__main__":
    main()
