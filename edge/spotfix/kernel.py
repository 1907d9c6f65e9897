"""The C kernel, where it was compiled."""

from spotfix.map.check import damaged

try:
    from spotfix import _records as records
    from spotfix._kernel import ffi, lib

    AVAILABLE = True
except ImportError:
    AVAILABLE = False

__all__ = ["AVAILABLE", "ffi", "lib", "open_map", "records"]


def open_map(data: memoryview, name: str) -> object:
    """The kernel's checked view of a map. It is valid while `data` lives."""
    handle = ffi.new("spotfix_map *")
    error = lib.spotfix_map_open(handle, ffi.from_buffer(data), len(data))
    if error:
        raise damaged(name, ffi.string(lib.spotfix_error_text(error)).decode())
    return handle
