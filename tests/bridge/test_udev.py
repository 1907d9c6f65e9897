"""The udev rule, run by a plain reading of udev's matching."""

import re

import pytest

from support import ROOT

(RULES,) = [
    path.read_text() for top in ("deploy", "tools") for path in (ROOT / top).rglob("*.rules")
]


def is_named(device):
    label = None
    for line in RULES.splitlines():
        terms = [] if line.startswith("#") else re.findall(r'([\w{}]+)([=!+]?=)"(.*?)"', line)
        if label:
            label = None if ("LABEL", "=", label) in terms else label
        elif all(
            (device.get(key) in value.split("|")) == (test == "==")
            for key, test, value in terms
            if test in ("==", "!=")
        ):
            if ("SYMLINK", "+=", "spotfix-modem") in terms:
                return True
            label = next((value for key, _, value in terms if key == "GOTO"), None)
    return False


@pytest.mark.parametrize(
    ("usb_id", "interfaces"),
    [
        ("2c7c:0125", [2]),
        ("2c7c:0800", [2]),
        ("2c7c:0900", [4]),
        *[(f"2c7c:{product}", [3]) for product in ("6001", "6002", "6005", "6026")],
        ("2c7c:0128", [5]),
        ("1e0e:9001", [2]),
        ("1e0e:9011", [4]),
        ("1199:9071", [3]),
        ("0403:6001", []),
    ],
)
def test_only_the_at_port_is_named(usb_id, interfaces):
    vendor, product = usb_id.split(":")
    device = {"SUBSYSTEM": "tty", "ENV{ID_VENDOR_ID}": vendor, "ENV{ID_MODEL_ID}": product}
    ports = [device | {"ENV{ID_USB_INTERFACE_NUM}": f"{at:02d}"} for at in range(8)]
    assert [at for at, port in enumerate(ports) if is_named(port)] == interfaces
