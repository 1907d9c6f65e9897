"""Compiles the kernel. Where that fails the install goes on, and Spotfix runs on numpy."""

import re
import sys
from pathlib import Path

from cffi import FFI
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

MODULE = "spotfix._kernel"
HEADER = Path("native/include/spotfix.h")
# No errno and no traps let loops become vector code; no contraction keeps results equal everywhere.
FLAGS = ["-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off", "-fvisibility=hidden"]


class BuildKernel(build_ext):
    def build_extension(self, ext: Extension) -> None:
        if ext.name != MODULE:
            super().build_extension(ext)
            return
        text = re.sub(r"#ifdef __cplusplus.*?#endif", "", HEADER.read_text(), flags=re.DOTALL)
        # So that cffi takes packed cells as they are, with no copy.
        text = text.replace("const spotfix_cell *", "const void *")
        ffi = FFI()
        ffi.cdef(re.sub(r"^#(.*\\\n)*.*", "", text, flags=re.MULTILINE))
        ffi.set_source(MODULE, '#include "spotfix.h"')
        glue = Path(self.build_temp, "_kernel.c")
        glue.parent.mkdir(parents=True, exist_ok=True)
        ffi.emit_c_code(str(glue))
        ext.sources = [*ext.sources, str(glue)]
        super().build_extension(ext)


setup(
    cmdclass={"build_ext": BuildKernel},
    ext_modules=[
        Extension(
            MODULE,
            sources=sorted(map(str, Path("native/src").glob("*.c"))),
            depends=sorted(map(str, Path("native").glob("*/*.h"))),
            include_dirs=[str(HEADER.parent)],
            extra_compile_args=[] if sys.platform == "win32" else FLAGS,
            optional=True,
        ),
        Extension(
            "spotfix._records",
            sources=["edge/spotfix/backends/kernel/records.c"],
            depends=[str(HEADER)],
            include_dirs=[str(HEADER.parent)],
            optional=True,
        ),
    ],
)
