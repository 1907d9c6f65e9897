"""The kernel with its private structs and stages laid open, and the Python twin set beside it."""

import subprocess
import tempfile
from functools import cache
from pathlib import Path
from unittest import mock

import cffi
import numpy as np
from pycparser import CParser, c_ast, c_generator

from spotfix import Gps, Scan, Tracker, kernel, reasons
from spotfix.estimate import Estimate
from spotfix.fix import SOURCES
from spotfix.methods.fused.stillness import WatchedCell
from spotfix.methods.fused.units import PACK
from support import ROOT, tool

ROWS = ("x_m", "y_m", "east", "north", "speed_mps", "pace", "weight")
_STANDARD_TYPES = "bool size_t int8_t int32_t int64_t uint8_t uint16_t uint32_t uint64_t uintptr_t"
# What the kernel keeps for its memory and its caches, or keeps in another form than Python does.
_KERNELS_OWN = {
    *("packs", "scores", "scored", "capacity", "pack_count", "score_slots", "draws", "tile_keys"),
    *("tiles", "served", "gathered", "cells", "cell_count", "present", "reading", "reference"),
    "reference_count",
}
sources = ROOT / "native" / "src"  # mutate.py points this at a copy


@cache
def library():
    """cffi's `ffi` and `lib` for a build that exports every stage."""
    include = f"-I{ROOT / 'native' / 'include'}"
    with tempfile.TemporaryDirectory() as folder:
        built = Path(folder, "kernel.so")
        flags = ["-O1", "-ffp-contract=off", "-fPIC", "-shared", include, "-o", built]
        subprocess.run([tool("cc"), *flags, *sorted(sources.glob("*.c"))], check=True)
        for name in "stdint.h", "stddef.h", "stdbool.h":
            Path(folder, name).touch()
        flags = ["-E", "-P", "-undef", "-nostdinc", f"-I{folder}", include]
        text = subprocess.check_output([tool("cc"), *flags, sources / "fused.h"], text=True)
        ffi = cffi.FFI()
        ffi.cdef(_declarations(text))
        return ffi, ffi.dlopen(str(built))


def _declarations(header):
    """Without inline functions and `sizeof`, which cffi cannot read."""
    names = _STANDARD_TYPES.split()
    tree = CParser().parse("".join(f"typedef int {name};" for name in names) + header)
    nodes = [node for node in tree.ext[len(names) :] if not isinstance(node, c_ast.FuncDef)]
    texts = [c_generator.CGenerator().visit(node) + ";" for node in nodes]
    return "\n".join(text for text in texts if "sizeof" not in text)


class KernelRandom:
    """The kernel's random numbers, behind the calls of `RandomRows`."""

    def __init__(self, keys_taken, size):
        self.keys_taken, self.size = keys_taken, size

    @staticmethod
    def _scramble(x):
        x = np.asarray(x, np.uint64) & 0xFFFFFFFF
        x = (x ^ x >> 16) * 0x7FEB352D & 0xFFFFFFFF
        x = (x ^ x >> 15) * 0x846CA68B & 0xFFFFFFFF
        return (x ^ x >> 16).astype(np.int64)

    def next_key(self):
        self.keys_taken = (self.keys_taken + 1) % 2**32
        self.key = int(self._scramble([self.keys_taken])[0])
        return self.key

    def _bits(self, draw):
        """Two draws share 32 bits."""
        bits = self._scramble(self.key + (draw // 2 << 16) + np.arange(self.size))
        return bits >> 16 * (draw % 2) & 0xFFFF

    def uniform(self, draw, out=None):
        values = (self._bits(draw) + 0.5) / 65536
        return out.load(values) if out else values

    def noise(self, draw, out=None):
        values = ((self._bits(draw) & 255) - (self._bits(draw) >> 8)) * 0.009568
        return out.load(values) if out else values


class Twins:
    """One `fused` tracker on each backend. `copy_to_python` makes their states equal."""

    def __init__(self, spot_map, particles=128, trust_gps=False):
        self.ffi, self.lib = ffi, lib = library()
        self.map = spot_map
        self._data, self._handle = ffi.from_buffer(bytes(spot_map.data)), ffi.new("spotfix_map *")
        assert lib.spotfix_map_open(self._handle, self._data, len(self._data)) == 0
        flags = lib.SPOTFIX_TRUST_GPS * trust_gps
        config = ffi.new("spotfix_config *", {"particles": particles, "flags": flags})
        size, made = lib.spotfix_tracker_size(self._handle, config), ffi.new("spotfix_tracker **")
        self.memory = ffi.new("char[]", size)
        assert lib.spotfix_tracker_init(made, self._handle, config, self.memory, size) == 0
        self.t = made[0]
        self.f = ffi.cast("fused *", self.t.state)

        with mock.patch("spotfix.arrays.rows.FLOAT", np.float32):  # as on a board
            self.python = Tracker(
                spot_map, "fused", "numpy", particles=particles, trust_gps=trust_gps
            )
        self.backend = self.python._worker
        self.state = self.backend.method.state
        self._unmatched = {}  # Python's number for a cell that the map lacks, by the kernel's

    def feed_kernel(self, event):
        from spotfix.backends.kernel import pack_trip  # it needs the kernel

        ffi = self.ffi
        packed, cells, _ = pack_trip([event])
        events = ffi.from_buffer("spotfix_event[]", packed)
        fix = ffi.new("spotfix_fix *")
        cells = ffi.from_buffer("spotfix_cell[]", cells)
        assert self.lib.spotfix_locate(self.t, events, 1, cells, fix) == 0
        return self._fix(event.time_ms, fix) if isinstance(event, Scan) else None

    def kernel_fix_at(self, time_ms):
        fix = self.ffi.new("spotfix_fix *")
        self.lib.spotfix_fix_at(self.t, time_ms, fix)
        return self._fix(time_ms, fix)

    def _fix(self, time_ms, fix):
        return kernel.records.read_fix(time_ms, bytearray(self.ffi.buffer(fix)))

    def particles(self, backend):
        """The rows of the particles in use, and their spots."""
        if backend == "c":
            size, offsetof = self.ffi.sizeof("pack"), self.ffi.offsetof
            packs = np.frombuffer(self.ffi.buffer(self.f.packs, size * self.f.pack_count), np.uint8)
            starts = {name: offsetof("pack", name) for name in (*ROWS, "spot")}
            return {
                name: np.frombuffer(
                    packs.reshape(-1, size)[:, start : start + 4 * PACK].tobytes(),
                    np.int32 if name == "spot" else np.float32,
                )
                for name, start in starts.items()
            }
        p = self.state.particles
        rows = {name: getattr(p, name).values[: p.count].copy() for name in ROWS}
        return {**rows, "spot": np.array(p.spots[: p.count])}

    def scalars(self, backend):
        """All the rest of the state, by the kernel's names for it."""
        found = {}
        for name, in_c, in_python, field in self._fields():
            value = _from_c(in_c, field) if backend == "c" else getattr(in_python, field)
            if isinstance(value, Estimate):
                known = vars(value) if value.source != "none" else {"source": "none"}
                found.update({f"{name}.{part}": known[part] for part in known})
            else:
                found[name] = value
        cells = self._watched_cells() if backend == "c" else self.state.still.cells
        for at, cell in enumerate(cells):
            found.update({f"still.cells[{at}].{name}": value for name, value in vars(cell).items()})
        return found

    def copy_to_python(self):
        t, backend, p = self.t, self.backend, self.state.particles
        for _, in_c, in_python, field in self._fields():
            setattr(in_python, field, _from_c(in_c, field))
        self.state.still.cells = self._watched_cells()
        backend.time_ms = t.now_ms if t.started else None
        backend._now_ms, backend._scan_ms, backend._scanned = t.now_ms, t.scan_ms, t.scanned
        backend.method.matcher.near = (t.near_x_m, t.near_y_m) if t.placed else None
        gate, reading = backend.method.gate, t.gps.reading
        gate.reading = Gps(t.gps.time_ms, reading.lat_e7, reading.lon_e7) if t.gps.present else None
        gate.reference = [(m.cell, m.dbm) for m in t.gps.reference][: t.gps.reference_count]

        rows = self.particles("c")
        p.count = len(rows["spot"])
        p.weight.set(0)
        for name in ROWS:
            getattr(p, name).values[: p.count] = rows[name]
        np.frombuffer(p.spots, np.int32)[: p.count] = rows["spot"]
        p.vacant.values[: p.count] = rows["weight"] == 0
        p.list_spots()
        p.random = self.random()

    def shake(self, attempt):
        """From the second attempt on, gives the kernel other random numbers and other roundings."""
        if not attempt:
            return
        self.f.cloud.x_m += 0.03 * attempt
        self.f.cloud.y_m += 0.02 * attempt
        self.f.draws = (self.f.draws + 1000 * attempt) % 2**32
        for pack in self.f.packs[0 : self.f.pack_count]:
            pack.x_m = [x_m + 0.03 * attempt for x_m in pack.x_m]
            pack.y_m = [y_m + 0.02 * attempt for y_m in pack.y_m]
            turned = (np.array(list(pack.north)) + 1j * np.array(list(pack.east))) * 1j ** (
                attempt / 200
            )
            pack.east, pack.north = list(turned.imag), list(turned.real)

    def random(self):
        """What the kernel will draw next."""
        return KernelRandom(self.f.draws, self.state.particles.capacity)

    def _watched_cells(self):
        if self.t.scan.heard and not self.t.scan.count:
            self._unmatched.setdefault(self.t.scan.unmatched.cell, self.state.scan.unmatched[0])
        cells = []
        for in_c in list(self.f.still.cells)[: self.f.still.cell_count]:
            cells.append(WatchedCell(self._unmatched.get(in_c.cell, in_c.cell)))
            for name in vars(cells[-1]).keys() - {"cell"}:
                setattr(cells[-1], name, getattr(in_c, name))
        return cells

    def _fields(self):
        """The name of each field, the struct and the object that have it, and its name in them."""
        yield "last", self.t, self.backend, "last"
        yield "unidentified_s", self.t, self.state.scan, "unidentified_s"
        yield from self._fields_of("gps.", self.t.gps, self.backend.method.gate)
        yield from self._fields_of("", self.f[0], self.state)

    def _fields_of(self, prefix, in_c, in_python):
        for name, field in self.ffi.typeof(in_c).fields:
            if name in _KERNELS_OWN or field.type.kind == "array":
                continue
            if field.type.kind == "struct" and field.type.cname != "estimate":
                parts = getattr(in_c, name), getattr(in_python, name)
                yield from self._fields_of(f"{prefix}{name}.", *parts)
            else:
                yield prefix + name, in_c, in_python, name


def _from_c(struct, field):
    value = getattr(struct, field)
    if field == "verdict":
        return reasons.BY_NUMBER[value]
    return value if isinstance(value, int | float) else estimate_from_c(value)


def estimate_from_c(in_c):
    estimate = Estimate()
    estimate.place(in_c.x_m, in_c.y_m, in_c.radius_m, SOURCES[in_c.source])
    estimate.speed_mps = in_c.speed_mps if in_c.speed_mps >= 0 else None
    estimate.heading_deg = in_c.heading_deg if in_c.heading_deg >= 0 else None
    estimate.reason = reasons.BY_NUMBER[in_c.reason]
    return estimate
