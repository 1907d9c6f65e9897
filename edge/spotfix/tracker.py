"""The one interface to every method."""

from spotfix import kernel
from spotfix.backends.base import Backend, Settings
from spotfix.checks import check_time
from spotfix.errors import SpotfixError
from spotfix.events import Event
from spotfix.fix import Fix
from spotfix.map.reader import Map
from spotfix.methods import METHODS, TABLE, Traits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

_MIN_MEMORY = 6 * 1024
_MAX_MEMORY = 1024**3


def default_backend() -> str:
    """It is "c" where the kernel was compiled, else "numpy", which is ulab on MicroPython."""
    return "c" if kernel.AVAILABLE else "numpy"


def _check_settings(method: Traits, backend: str, settings: Settings) -> None:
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
            "working memory must be from 6 KiB to 1 GiB, not %d bytes" % memory_bytes
        )
    for name in options:
        if name not in method.options:
            raise SpotfixError("%s has no option %r" % (method.name, name))
    if options.get("likelihood", "product") not in ("product", "distance"):
        raise SpotfixError("likelihood must be product or distance, not %r" % options["likelihood"])
    if method.name == "fused" and not 32 <= options.get("particles", 32) <= 65536:
        raise SpotfixError("particles must be from 32 to 65536, not %r" % options["particles"])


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
        trust_gps: bool = False,
        **options: object,
    ) -> None:
        if method not in METHODS:
            raise SpotfixError("unknown method %r; choose one of %s" % (method, ", ".join(METHODS)))
        backend = backend or default_backend()
        self._traits = TABLE[METHODS.index(method)]
        self._settings = Settings(memory_bytes, seed & 0xFFFFFFFF, trust_gps, options)
        _check_settings(self._traits, backend, self._settings)
        self._map = spot_map
        self.method = method
        self.backend = "numpy" if self._traits.kernel_number is None else backend
        self.reset()

    def reset(self) -> None:
        """Forget everything: the next event is a cold start."""
        self._worker: Backend
        if self.backend == "c":
            from spotfix.backends.kernel import KernelBackend

            self._worker = KernelBackend(self._map, self._traits, self._settings)
        else:
            from spotfix.backends.python import PythonBackend

            self._worker = PythonBackend(self._map, self._traits, self._settings)

    @property
    def memory_bytes(self) -> int | None:
        """The kernel's working memory, all of it; None on the numpy backend."""
        return self._worker.memory_bytes

    def feed(self, event: Event) -> Fix | None:
        """Take a scan, a GPS reading or a step. A scan is answered with its fix."""
        return self._worker.feed(event)

    def locate(self, events: "Iterable[Event]") -> list[Fix]:
        """Feed many events, in one call into the kernel, and return a fix for each scan."""
        return self._worker.locate(events)

    def fix_at(self, time_ms: int) -> Fix:
        """The fix for a time at or after the last event, with no new scan. No state changes."""
        check_time(time_ms)
        return self._worker.fix_at(time_ms)

    def predict(self, ahead_s: float) -> Fix:
        """Where the device will be, that long after the last event."""
        return self.fix_at(int(self._worker.time_ms or 0) + round(ahead_s * 1000))

    def snapshot(self) -> "dict[str, float] | None":
        """What is worth keeping over a restart, or None if the tracker knows nothing yet."""
        from spotfix import snapshots  # a board spends heap on it only if it is used

        return snapshots.write(self.predict(0), self._worker.calibration())

    def resume(self, snapshot: "dict[str, float]") -> None:
        """Start warm, from another tracker's `snapshot`. Call it before the first event."""
        from spotfix import snapshots

        if self._worker.time_ms is not None:
            raise SpotfixError("a tracker can resume only before its first event; reset it first")
        self._worker.resume(*snapshots.read(snapshot))
