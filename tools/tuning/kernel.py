"""A build of the kernel whose constants are variables, so that a trial needs no compiler."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from cffi import FFI
from numpy.typing import NDArray

from tuning import constants
from tuning.cases import Case

_INCLUDE = constants.SOURCES.parent / "include"
_FLAGS = ["-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off", "-fPIC", "-shared"]
FIX = np.dtype(
    [
        ("lat_e7", "i4"),
        ("lon_e7", "i4"),
        ("accuracy_m", "f4"),
        ("speed_mps", "f4"),
        ("heading_deg", "f4"),
        ("source", "u2"),
        ("reason", "u2"),
    ]
)


class TunableKernel:
    def __init__(self) -> None:
        every = [c for header in constants.TUNABLE for c in constants.read(header)]
        every = [constant for constant in every if isinstance(constant.value, float)]
        self.defaults = {constant.name: constant.value for constant in every}
        self._ffi = FFI()
        header = (_INCLUDE / "spotfix.h").read_text()
        header = re.sub(r"#ifdef __cplusplus.*?#endif", "", header, flags=re.DOTALL)
        self._ffi.cdef(re.sub(r"^#(.*\\\n)*.*", "", header, flags=re.MULTILINE))
        self._ffi.cdef(f"extern float spotfix_tuned[{len(every)}];")
        with tempfile.TemporaryDirectory() as folder:
            self._lib = self._ffi.dlopen(str(self._compile(Path(folder))))
        self._maps: dict[bytes, object] = {}
        self.set({})

    def _compile(self, folder: Path) -> Path:
        sources = Path(shutil.copytree(constants.SOURCES, folder / "src"))
        variables = {name: f"spotfix_tuned[{at}]" for at, name in enumerate(self.defaults)}
        for header in constants.TUNABLE:
            text = constants.with_values(header.read_text(), variables)
            (sources / header.name).write_text(f"extern const float spotfix_tuned[];\n{text}")
        (sources / "tuned.c").write_text(f"float spotfix_tuned[{len(variables)}];\n")
        library = folder / "tunable.so"
        command = [os.environ.get("CC", "cc"), *_FLAGS, f"-I{_INCLUDE}", "-o", str(library)]
        subprocess.run([*command, *sorted(map(str, sources.glob("*.c")))], check=True)
        return library

    def set(self, values: Mapping[str, float]) -> None:
        """These values, and the headers' own for the rest."""
        for at, (name, default) in enumerate(self.defaults.items()):
            self._lib.spotfix_tuned[at] = values.get(name, default)  # type: ignore[attr-defined]

    def _open(self, data: bytes) -> object:
        if data not in self._maps:
            self._maps[data] = self._ffi.new("spotfix_map *")
            self._call("map_open", self._maps[data], self._ffi.from_buffer(data), len(data))
        return self._maps[data]

    def _call(self, name: str, *arguments: object) -> int:
        result: int = getattr(self._lib, f"spotfix_{name}")(*arguments)
        if result < 0:
            raise RuntimeError(f"spotfix_{name} failed with error {result}")
        return result

    def locate(self, case: Case, seed: int) -> NDArray[np.void]:
        """The fixes of all of a case's trips, each from a cold start."""
        ffi, spot_map = self._ffi, self._open(case.map_data)
        config = ffi.new("spotfix_config *", {"seed": seed})
        size = self._call("tracker_size", spot_map, config)
        buffer, tracker = ffi.new("uint8_t[]", size), ffi.new("spotfix_tracker **")
        fixes, done = np.zeros(len(case.lat_e7), FIX), 0
        for events, cells, scan_count in case.trips:
            self._call("tracker_init", tracker, spot_map, config, buffer, size)
            self._call(
                "locate",
                tracker[0],
                ffi.from_buffer("spotfix_event[]", events),
                len(events) // ffi.sizeof("spotfix_event"),
                ffi.from_buffer("spotfix_cell[]", cells),
                ffi.from_buffer("spotfix_fix[]", fixes[done:].data),
            )
            done += scan_count
        return fixes
