"""The one interface to every method."""

from spotfix import kernel
from spotfix.backends.base import Backend, Settings
from spotfix.errors import SpotfixError
from spotfix.events import RADIOS, Event, Gps, Scan, Step
from spotfix.fix import Fix
from spotfix.map.reader import Map

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

# Each is the class of that name, capitalised, in the module of that name in `spotfix.methods`.
METHODS = ("fused", "cell", "bayes", "hmm", "walk", "kalman", "mt1", "mt2", "lbc", "smc")
# The methods that the kernel has too, with their options. The others run in Python on any backend.
_KERNEL_OPTIONS = {
    "fused": ("particles",),
    "cell": (),
    "bayes": ("outsiders",),
    "hmm": ("likelihood",),
}
_MIN_MEMORY = 8 * 1024
_MAX_MEMORY = 1024**3
_MAX_STEP_M = 10_000
_FIELD_BITS = (("cell", 64), ("area", 32), ("channel", 32), ("code", 16), ("ta", 16))


def default_backend() -> str:
    """ "c" where the kernel was compiled, else "numpy" (which is ulab on MicroPython)."""
    return "c" if kernel.AVAILABLE else "numpy"


def _check_settings(method: str, backend: str, settings: Settings) -> None:
    if method not in METHODS:
        raise SpotfixError("unknown method %r; choose one of %s" % (method, ", ".join(METHODS)))
    if backend not in ("c", "numpy"):
        raise SpotfixError("unknown backend %r; choose c or numpy" % backend)
    if backend == "c" and not kernel.AVAILABLE:
        raise SpotfixError(
            "the C kernel is not compiled; install a C compiler and Python's headers and install "
            "Spotfix again, or use the numpy backend"
        )
    memory_bytes, options = settings.memory_bytes, settings.options
    if memory_bytes is not None and not _MIN_MEMORY <= memory_bytes <= _MAX_MEMORY:
        raise SpotfixError(
            "working memory must be from 8 KiB to 1 GiB, not %d bytes" % memory_bytes
        )
    for name in options:
        if name not in _KERNEL_OPTIONS.get(method, options):
            raise SpotfixError("%s has no option %r" % (method, name))
    if options.get("likelihood", "product") not in ("product", "distance"):
        raise SpotfixError("likelihood must be product or distance, not %r" % options["likelihood"])
    if method == "fused" and not 32 <= options.get("particles", 32) <= 65536:
        raise SpotfixError("particles must be from 32 to 65536, not %r" % options["particles"])


def _check_event(event: Event) -> None:
    if isinstance(event, Gps):
        if not (abs(event.lat_e7) <= 900_000_000 and abs(event.lon_e7) <= 1_800_000_000):
            raise SpotfixError("latitude or longitude out of range in %r" % event)
    elif isinstance(event, Step):
        if not (abs(event.distance_m) <= _MAX_STEP_M and abs(event.heading_deg) < 1e9):
            raise SpotfixError("a step must be finite and at most 10 km long, not %r" % event)
    elif not isinstance(event, Scan):
        raise TypeError("expected a Scan, Gps or Step, not %r" % (event,))
    if isinstance(event.time_ms, float):
        raise SpotfixError("time_ms must be a whole number, not %r" % event.time_ms)


def _check_cells(scan: Scan) -> None:
    """The kernel's backend finds the same faults as it packs the cells."""
    for cell in scan.cells:
        sound = cell.radio is None or cell.radio in RADIOS
        for name, bits in _FIELD_BITS:
            value = getattr(cell, name)
            sound = sound and (value is None or (value >= 0 and not value >> bits))
        if not sound:
            raise SpotfixError("a field is out of range, or the radio unknown, in %r" % cell)


class Tracker:
    """Follows one device over a map. Feed it events in order of time; each scan gives a fix.

    `memory_bytes` bounds the kernel's working memory; the numpy backend takes as many particles
    or spots as the kernel would. The same events, settings and backend give the same fixes.
    """

    def __init__(
        self,
        spot_map: Map,
        method: str = "fused",
        backend: str | None = None,
        *,
        memory_bytes: int | None = None,
        seed: int = 0,
        **options: object,
    ) -> None:
        backend = backend or default_backend()
        self._settings = Settings(memory_bytes, seed & 0xFFFFFFFF, options)
        _check_settings(method, backend, self._settings)
        self._map = spot_map
        self.method = method
        self.backend = backend if method in _KERNEL_OPTIONS else "numpy"
        self.reset()

    def reset(self) -> None:
        """Forget everything: the next event is a cold start."""
        self._time_ms = 0
        self._worker: Backend
        if self.backend == "c":
            from spotfix.backends.kernel import KernelBackend

            self._worker = KernelBackend(self._map, self.method, self._settings)
        else:
            from spotfix.backends.python import ArrayBackend

            self._worker = ArrayBackend(self._map, self.method, self._settings)

    @property
    def memory_bytes(self) -> int | None:
        """The kernel's working memory, all of it; None on the numpy backend."""
        return self._worker.memory_bytes

    def feed(self, event: Event) -> Fix | None:
        """Take a scan, a GPS reading or a step. A scan is answered with its fix."""
        if isinstance(event, Scan):
            if self.backend != "c" or isinstance(event.time_ms, float):
                _check_event(event)
                _check_cells(event)
            fix = self._worker.scan(event)
            self._time_ms = event.time_ms
            return fix
        _check_event(event)
        self._time_ms = event.time_ms
        if isinstance(event, Gps):
            self._worker.gps(event)
        else:
            self._worker.step(event)
        return None

    def locate(self, events: "Iterable[Event]") -> list[Fix]:
        """Feed many events, in one call into the kernel, and return a fix for each scan."""
        return self._worker.locate(self._checked(events))

    def fix_at(self, time_ms: int) -> Fix:
        """The fix for a time at or after the last event, with no new scan. No state changes."""
        return self._worker.fix_at(time_ms)

    def predict(self, ahead_s: float) -> Fix:
        """Where the device will be, that long after the last event."""
        return self.fix_at(self._time_ms + round(ahead_s * 1000))

    def _checked(self, events: "Iterable[Event]") -> "Iterator[Event]":
        for event in events:
            _check_event(event)
            if self.backend != "c" and isinstance(event, Scan):
                _check_cells(event)
            yield event
            self._time_ms = event.time_ms
