"""The library's version. The map format has its own, in `map.layout`."""

VERSION = "0.2.0"
