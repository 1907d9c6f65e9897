"""Opens motion inputs. A part is one file's worth: samples, positions or ready-made steps."""

import dataclasses
import itertools
import os
import posixpath
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack

from spotfix import Gps, SpotfixError, Step
from spotfix_bridge.live.sensors.samples import VECTORS, Sample
from spotfix_tools.inputs.detect import NotATrip, detect, read_sensors
from spotfix_tools.inputs.motion import phyphox, tables
from spotfix_tools.inputs.options import ReadOptions
from spotfix_tools.inputs.source import NotText, Source, zip_members

Item = Sample | Gps | Step


class NotMotion(SpotfixError):
    """The file is of some other kind, so in a folder it is passed over."""


@dataclasses.dataclass
class Part:
    """`channels` are among accel, gyro, field, speed, gps and steps."""

    name: str
    channels: set[str]
    items: Iterator[Item]
    utc_offset_ms: int = 0
    states_accuracy: bool = False
    advice: str = ""  # what to add if its rate is too low

    def __post_init__(self) -> None:
        first = next(self.items, None)
        if first is None:
            raise NotMotion(f"{self.name}: it holds no steps and no sensor samples.")
        self.start_ms, self.items = first.time_ms, itertools.chain([first], self.items)

    def retime(self, new_ms: Callable[[int], int]) -> None:
        def moved(item: Item) -> Item:
            if isinstance(item, Sample):
                return item._replace(time_ms=new_ms(item.time_ms))
            item.time_ms = new_ms(item.time_ms)
            return item

        self.start_ms, self.items = new_ms(self.start_ms), map(moved, self.items)


def part_of(source: Source, options: ReadOptions) -> Part:
    try:
        reader = detect(source, options)
    except NotATrip:
        if not any(map(tables.is_row, itertools.islice(source.peek_lines(), 3))):
            raise NotMotion(f"{source.name}: {_what_else(source)}") from None
        reader = read_sensors
    if reader is not read_sensors:
        steps = (event for event in reader(source, options) if isinstance(event, Step))
        return Part(source.name, {"steps"}, steps)
    if source.peek_text(1).startswith("{"):
        advice = " termux-sensor needs -d 20, and a file of its output --interval 0.02."
        return Part(source.name, set(VECTORS), _termux(source, options), advice=advice)
    table = tables.SampleTable(source, options)
    return Part(
        source.name, table.channels, iter(table), table.utc_offset_ms, table.states_accuracy
    )


def _what_else(source: Source) -> str:
    head = source.peek_text(1)
    if not head:
        return "it is empty."
    if "linear acc" in head[:200].lower():
        return "it is acceleration without gravity. Record the accelerometer itself, with g."
    return (
        "it is not steps CSV (time,distance), sensor CSV (time,ax,ay,az), a log with $PSTEP, or "
        "an export of phyphox, SensorLog or termux-sensor."
    )


def _termux(source: Source, options: ReadOptions) -> Iterator[Sample]:
    """It has no times. A live stream takes the host's, unless --interval says otherwise."""
    from spotfix_bridge.live.sensors.termux import TermuxSamples

    parser = TermuxSamples()
    samples = (
        sample
        for chunk in source.chunks()
        for sample in parser.feed(chunk, time.time_ns() // 1_000_000)
    )
    if source.is_live and options.interval_s == ReadOptions().interval_s:
        return samples
    return (
        sample._replace(time_ms=round(number * options.interval_s * 1000))
        for number, sample in enumerate(samples)
    )


def _folder_members(folder: str) -> list[str]:
    return [
        os.path.relpath(os.path.join(parent, name), folder).replace(os.sep, "/")
        for parent, _, names in os.walk(folder)
        for name in names
        if os.path.isfile(os.path.join(parent, name))
    ]


class Opener:
    """Files stay open until `stack` closes."""

    def __init__(self, stack: ExitStack, options: ReadOptions, notes: list[str]) -> None:
        self._stack, self._options, self._notes = stack, options, notes

    def parts(self, given: str | Source) -> list[Part]:
        """Of a file, or of all that a folder or a ZIP archive holds."""
        if isinstance(given, str) and os.path.isdir(given):
            return self._of_members(given, _folder_members(given), is_zip=False)
        if isinstance(given, str) and (members := zip_members(given)):
            return self._of_members(given, members, is_zip=True)
        source = self._open(given) if isinstance(given, str) else given
        part = part_of(source, self._options)
        times = os.path.join(os.path.dirname(source.name), phyphox.TIMES_FILE)
        if not source.is_live and os.path.isfile(times):
            self._set_clock(part, times)
        return [part]

    def _open(self, path: str, member: str | None = None) -> Source:
        source = Source(path, self._options.encoding, self._notes, member=member)
        return self._stack.enter_context(source)

    def _set_clock(self, part: Part, path: str, member: str | None = None) -> None:
        if counts_from_zero(part):
            with Source(path, None, self._notes, member=member) as source:
                part.retime(phyphox.ExperimentClock(source).unix_ms)

    def _of_members(self, path: str, members: list[str], is_zip: bool) -> list[Part]:
        def place(member: str) -> tuple[str, str | None]:
            return (path, member) if is_zip else (os.path.join(path, member), None)

        parts, advice = [], ""
        for member in sorted(members):
            *folders, name = member.split("/")
            if "meta" in folders or any(word.startswith((".", "__")) for word in (*folders, name)):
                continue
            if phyphox.DERIVED.match(name):
                advice = " Record the accelerometer itself, with g."
                continue
            try:
                if not is_zip and zip_members(place(member)[0]):
                    parts += self.parts(place(member)[0])
                    continue
                parts.append(part_of(self._open(*place(member)), self._options))
            except (NotMotion, NotText) as error:
                advice = advice or f" For one, {error}"
                continue
            if (times := posixpath.join(*folders, phyphox.TIMES_FILE)) in members:
                self._set_clock(parts[-1], *place(times))
        if not parts:
            if "[Content_Types].xml" in members:
                advice = " It is a workbook; export the recording as CSV."
            raise NotMotion(f"{path}: it holds no steps and no sensor samples.{advice}")
        return parts


def counts_from_zero(part: Part) -> bool:
    """Whether its times count from the start of a recording or of the device, and are no dates."""
    return part.start_ms < 100_000_000_000
