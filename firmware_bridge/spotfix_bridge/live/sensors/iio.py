"""An IMU through Linux's Industrial I/O, as the kernel's sysfs-bus-iio and iio_devbuf describe it.

A reading is (raw + offset) * scale, in m/s², rad/s or gauss. Where the device has a buffer that
we may set up, the kernel gathers evenly timed samples. Elsewhere its attributes are polled.
"""

import contextlib
import os
import re
import stat
from pathlib import Path
from typing import NamedTuple

from spotfix.errors import SpotfixError
from spotfix_bridge.live.port import Notify
from spotfix_bridge.live.sensors.samples import Sample, Vector
from spotfix_bridge.motion.vectors import dot

DEVICES = "/sys/bus/iio/devices"
_KINDS = {"accel": 1, "anglvel": 1, "magn": 100}  # in a sample's order, each to our unit
_RATE_HZ = 50
_POLL_MS = 40
_GATHER_MS = 100
_RETRY_MS = 2000
_BUFFER_SCANS = 512
_TYPE = re.compile(r"([bl])e:([su])(\d+)/(8|16|32|64)(?:X1)?(?:>>(\d+))?")


def _text(folder: Path, *names: str) -> str | None:
    """The first of these attributes that there is."""
    return next(((folder / n).read_text().strip() for n in names if (folder / n).is_file()), None)


def _kinds_of(folder: Path) -> list[str]:
    places = ("in_{}_z_raw", "in_{}_z_input", "scan_elements/in_{}_z_en", "buffer0/in_{}_z_en")
    return [kind for kind in _KINDS if any((folder / p.format(kind)).exists() for p in places)]


def find_devices(path: str) -> list[Path]:
    """The devices with motion sensors that `path` stands for: one, or a folder of them."""
    folder = Path(DEVICES if path == "iio" else path)
    if folder.name.startswith("iio:device") and not folder.is_dir():  # the node in /dev
        folder = Path(DEVICES, folder.name)
    return [one for one in (folder, *sorted(folder.glob("iio:device*"))) if _kinds_of(one)]


def is_iio(path: str) -> bool:
    if path == "iio":
        return not os.path.exists(path)
    return "iio:device" in path or path.rstrip("/") == DEVICES or bool(find_devices(path))


class _Triple:
    """The three axes of one sensor."""

    def __init__(self, folder: Path, kind: str) -> None:
        self.names = [f"in_{kind}_{axis}" for axis in "xyz"]
        self.is_processed = (folder / f"in_{kind}_z_input").exists()
        self._scales, self._offsets = (
            [float(_text(folder, f"{n}_{part}", f"in_{kind}_{part}") or usual) for n in self.names]
            for part, usual in (("scale", 1), ("offset", 0))
        )
        matrix = _text(folder, f"in_{kind}_mount_matrix", "in_mount_matrix", "mount_matrix")
        rows = (row.split(",") for row in (matrix or "1,0,0; 0,1,0; 0,0,1").split(";"))
        self._x, self._y, self._z = (
            (float(a) * _KINDS[kind], float(b) * _KINDS[kind], float(c) * _KINDS[kind])
            for a, b, c in rows
        )

    def from_raw(self, raw: list[float]) -> Vector:
        return self.mounted([(r + o) * s for r, o, s in zip(raw, self._offsets, self._scales)])

    def mounted(self, values: list[float]) -> Vector:
        vector = values[0], values[1], values[2]
        return dot(self._x, vector), dot(self._y, vector), dot(self._z, vector)


class _Element(NamedTuple):
    """Where a channel lies in a buffer's scan, and how it is stored."""

    start: int
    size: int
    is_big_endian: bool
    is_signed: bool
    bits: int
    shift: int

    def value(self, scan: bytes) -> int:
        stored = scan[self.start : self.start + self.size]
        value = int.from_bytes(stored, "big" if self.is_big_endian else "little") >> self.shift
        value &= (1 << self.bits) - 1
        return value - (1 << self.bits) if self.is_signed and value >> (self.bits - 1) else value


class _Buffer:
    """Making one raises OSError or ValueError if the buffer cannot be had."""

    def __init__(self, folder: Path, names: list[str], nodes: str) -> None:
        is_merged = (folder / "buffer0").is_dir()
        self._control = folder / ("buffer0" if is_merged else "buffer")
        elements = folder / ("buffer0" if is_merged else "scan_elements")
        self._descriptor = os.open(Path(nodes, folder.name), os.O_RDONLY | os.O_NONBLOCK)
        self._rest = b""
        try:
            status = os.fstat(self._descriptor)
            numbers = f"{os.major(status.st_rdev)}:{os.minor(status.st_rdev)}"
            if stat.S_ISCHR(status.st_mode) and _text(folder, "dev") != numbers:
                raise ValueError("the node is another device's")
            (self._control / "enable").write_text("0")  # a run that was killed leaves it on
            self._lay_out(elements, names)
            (self._control / "length").write_text(str(_BUFFER_SCANS))
            (self._control / "enable").write_text("1")
        except (OSError, ValueError):
            os.close(self._descriptor)
            raise

    def _lay_out(self, folder: Path, names: list[str]) -> None:
        """Channels lie in the order of their indices, each aligned to its own size."""
        names = [*names, "in_timestamp"]
        for switch in folder.glob("in_*_en"):
            switch.write_text(str(int(switch.name[:-3] in names)))
        self.elements: dict[str, _Element] = {}
        end = 0
        for name in sorted(names, key=lambda name: int(_text(folder, name + "_index") or "")):
            match = _TYPE.fullmatch(_text(folder, name + "_type") or "")
            if not match:
                raise ValueError("an unknown type")
            size, bits, shift = int(match[4]) // 8, int(match[3]), int(match[5] or 0)
            start = end + -end % size
            self.elements[name] = _Element(
                start, size, match[1] == "b", match[2] == "s", bits, shift
            )
            end = start + size
        self._size = end + -end % max(element.size for element in self.elements.values())

    def scans(self) -> list[bytes]:
        with contextlib.suppress(BlockingIOError):
            self._rest += os.read(self._descriptor, self._size * _BUFFER_SCANS)
        whole = len(self._rest) - len(self._rest) % self._size
        data, self._rest = self._rest[:whole], self._rest[whole:]
        return [data[at : at + self._size] for at in range(0, whole, self._size)]

    def close(self) -> None:
        with contextlib.suppress(OSError):
            (self._control / "enable").write_text("0")
        os.close(self._descriptor)


class _Device:
    def __init__(self, folder: Path, kinds: list[str], nodes: str) -> None:
        self._folder = folder
        self._triples = {kind: _Triple(folder, kind) for kind in kinds}
        self._raise_rate(kinds)
        self.buffer: _Buffer | None = None
        self._heard_ms: int | None = None
        with contextlib.suppress(OSError, ValueError):
            names = [name for triple in self._triples.values() for name in triple.names]
            self.buffer = _Buffer(folder, names, nodes)

    def _raise_rate(self, kinds: list[str]) -> None:
        """Some drivers start at a dozen samples a second."""
        for name in ("sampling_frequency", *(f"in_{kind}_sampling_frequency" for kind in kinds)):
            with contextlib.suppress(OSError, ValueError):
                offered = (_text(self._folder, name + "_available") or "").split()
                if float(_text(self._folder, name) or "") < _RATE_HZ:
                    enough = (rate for rate in offered if float(rate) >= _RATE_HZ)
                    (self._folder / name).write_text(min(enough, key=float))

    def read(self, now_ms: int) -> list[Sample]:
        if self.buffer is None:
            vectors = {kind: self._poll(triple) for kind, triple in self._triples.items()}
            return [Sample(now_ms, *map(vectors.get, _KINDS))]  # type: ignore[arg-type]
        scans, elements = self.buffer.scans(), self.buffer.elements
        if scans or self._heard_ms is None:
            self._heard_ms = now_ms
        elif now_ms - self._heard_ms > _RETRY_MS:
            self.close()  # it has no trigger, as when the interrupt pin is not wired
        samples = []
        for scan in scans:
            vectors = {
                kind: triple.from_raw([elements[name].value(scan) for name in triple.names])
                for kind, triple in self._triples.items()
            }
            time_ms = elements["in_timestamp"].value(scan) // 1_000_000
            samples.append(Sample(time_ms, *map(vectors.get, _KINDS)))  # type: ignore[arg-type]
        return samples

    def _poll(self, triple: _Triple) -> Vector:
        suffix = "_input" if triple.is_processed else "_raw"
        values = [float((self._folder / (name + suffix)).read_bytes()) for name in triple.names]
        return triple.mounted(values) if triple.is_processed else triple.from_raw(values)

    def close(self) -> None:
        if self.buffer:
            self.buffer.close()
        self.buffer = None


class IioSensors:
    """Some chips show their accelerometer and their gyro as two devices. The first of each is read.

    After a fault on the bus, or a driver that is loaded again, they are looked for anew.
    """

    def __init__(
        self, path: str, notify: Notify, required: bool = True, nodes: str = "/dev"
    ) -> None:
        self.name, self._notify, self._nodes = path, notify, nodes
        self._devices: list[_Device] = []
        self._due_ms = self._read_ms = 0
        self._problem = ""
        try:
            self._open()
        except (OSError, ValueError) as error:
            if required:
                raise SpotfixError(self._explain(error)) from None

    def _explain(self, error: Exception) -> str:
        if isinstance(error, PermissionError):
            return (
                f"{error.filename}: no permission to read it. See the udev rule in docs/sensors.md."
            )
        cause = getattr(error, "strerror", None) or error
        return f"{self.name}: cannot read the IMU: {cause}. Check its wiring, overlay and `dmesg`."

    def _open(self) -> None:
        found = {kind: one for one in find_devices(self.name)[::-1] for kind in _kinds_of(one)}
        if not found:
            raise ValueError("there is no IIO device with an accelerometer or a gyro")
        if "anglvel" in found:
            found.pop("magn", None)  # it is slow to read, and only stands in for a gyro
        for folder in sorted(set(found.values())):
            kinds = [kind for kind in found if found[kind] == folder]
            self._devices.append(_Device(folder, kinds, self._nodes))

    def filenos(self) -> list[int]:
        return []

    def due_in_ms(self, now_ms: int) -> int | None:
        return max(0, self._due_ms - now_ms)

    def read(self, now_ms: int) -> list[Sample]:
        if now_ms < self._due_ms:
            return []
        try:
            if not self._devices:
                self._open()
            if not all(device.buffer for device in self._devices):
                for device in self._devices:  # so that all are on one clock
                    device.close()
            self._due_ms = now_ms + (_GATHER_MS if self._devices[0].buffer else _POLL_MS)
            samples = [sample for device in self._devices for sample in device.read(now_ms)]
        except (OSError, ValueError) as error:
            if now_ms - self._read_ms > _RETRY_MS:  # one failed transfer costs only its sample
                self._fail(self._explain(error), now_ms)
            return []
        self._read_ms = now_ms
        if self._problem:
            self._problem = ""
            self._notify(f"{self.name}: the IMU answers")
        return sorted(samples, key=lambda sample: sample.time_ms)

    def _fail(self, problem: str, now_ms: int) -> None:
        self.close()
        self._due_ms = now_ms + _RETRY_MS
        if problem != self._problem:
            self._notify(problem)
        self._problem = problem

    def close(self) -> None:
        for device in self._devices:
            device.close()
        self._devices = []
