"""What the real qmicli and mmcli talk to in the tests: a QMI device, and ModemManager's bus."""

import contextlib
import select
import struct
import subprocess
import threading

import pytest

from spotfix_bridge.live.pty import LinkedPty
from support import tool


@contextlib.contextmanager
def serving(turn):
    stop = threading.Event()

    def loop():
        while not stop.is_set():
            turn()

    thread = threading.Thread(target=loop, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def _plmn(cell):
    digits = f"{cell.mcc:03d}{cell.mnc:02d}f"
    return bytes.fromhex("".join(digits[at] for at in (1, 0, 5, 2, 4, 3)))


def _counted(items):
    return bytes([len(items)]) + b"".join(items)


def _gsm(cell):
    return struct.pack("<I3sHHB", cell.cell, _plmn(cell), cell.area, cell.channel, cell.code)


def _lte_cells(cells, channel):
    levels = [(cell.code, round(cell.dbm * 10)) for cell in cells if cell.channel == channel]
    return _counted([struct.pack("<Hhhhh", code, -100, level, -600, 20) for code, level in levels])


def _cell_location(cells):
    """The items of the answer to NAS Get Cell Location Info, by type."""
    for cell in cells:
        cell.channel, cell.area = cell.channel or 1300, cell.area or 1  # QMI has no "unknown"
    own, others = cells[0], [cell for cell in cells[1:] if cell.radio == cells[0].radio]
    items = {}
    if own.radio == "GSM":
        listed = [_gsm(cell) + struct.pack("<H", round(cell.dbm) + 111) for cell in others]
        ta = 0xFFFFFFFF if own.ta is None else own.ta
        items[0x10] = _gsm(own) + struct.pack("<IH", ta, round(own.dbm) + 111) + _counted(listed)
    elif own.radio == "UMTS":
        rows = [struct.pack("<HHhh", one.channel, one.code, one.dbm, -5) for one in (own, *others)]
        gsm = [one for one in cells if one.radio == "GSM"]
        gsm = [struct.pack("<HBBh", one.channel, *divmod(one.code, 8), one.dbm) for one in gsm]
        place = struct.pack("<H3sH", own.cell & 0xFFFF, _plmn(own), own.area)
        items[0x11] = place + rows[0] + _counted(rows[1:]) + _counted(gsm)
        items[0x17] = struct.pack("<I", own.cell)
    elif own.radio == "LTE":
        place = struct.pack("<B3sHIHH4x", 1, _plmn(own), own.area, own.cell, own.channel, own.code)
        items[0x13] = place + _lte_cells([*others, own], own.channel)
        channels = sorted({cell.channel for cell in others} - {own.channel})
        groups = [struct.pack("<H3x", one) + _lte_cells(others, one) for one in channels]
        items[0x14] = b"\1" + _counted(groups)
        items[0x1E] = struct.pack("<I", 0xFFFFFFFF if own.ta is None else round(own.ta / 1.92))
    else:
        measures = struct.pack("<QHhhh", own.cell, own.code, -100, own.dbm * 10, 100)
        items[0x2E] = struct.pack("<I", own.channel)
        items[0x2F] = _plmn(own) + own.area.to_bytes(3, "big") + measures
    return items


@contextlib.contextmanager
def qmi_device(path, scans):
    """Gives the command that asks it. Each run gets the next scan."""
    qmicli, device, upcoming = tool("qmicli"), LinkedPty(str(path)), iter(scans)

    def turn():
        if not select.select([device], [], [], 0.05)[0]:
            return
        request = device.read()
        service, size = request[4], 2 if request[4] else 1
        transaction = request[7 : 7 + size]
        (message,) = struct.unpack_from("<H", request, 7 + size)
        if service:
            items = _cell_location(next(upcoming).cells)
        else:  # the services' versions, or a client id
            items = {1: b"\1\3\1\0\x19\0" if message == 0x21 else b"\3\1"}
        items[2] = bytes(4)  # success
        body = b"".join(struct.pack("<BH", kind, len(one)) + one for kind, one in items.items())
        body = bytes([size]) + transaction + struct.pack("<HH", message, len(body)) + body
        device.write(struct.pack("<BHB", 1, len(body) + 5, 0x80) + request[4:6] + body)

    with contextlib.closing(device), serving(turn):
        yield f"{qmicli} -d {device.device} --device-open-qmi --nas-get-cell-location-info"


def _cell_info(cell):
    def hexadecimal(value):
        return "s", None if value is None else f"{value:X}"

    kind, area, channel, code, level = {
        "GSM": (2, "lac", "arfcn", "base-station-id", "rx-level"),
        "UMTS": (3, "lac", "uarfcn", "psc", "rscp"),
        "LTE": (5, "tac", "earfcn", "physical-ci", "rsrp"),
        "NR": (6, "tac", "nrarfcn", "physical-ci", "rsrp"),
    }[cell.radio]
    values = {
        "cell-type": ("u", kind),
        "serving": ("b", cell.serving),
        "operator-id": ("s", cell.mcc and f"{cell.mcc:03d}{cell.mnc:02d}"),
        area: hexadecimal(cell.area),
        "ci": hexadecimal(cell.cell),
        channel: ("u", cell.channel),
        code: ("u", cell.code) if cell.radio == "UMTS" else hexadecimal(cell.code),
        level: ("u", round(cell.dbm) + 111) if cell.radio == "GSM" else ("d", cell.dbm),
    }
    return {name: value for name, value in values.items() if value[1] is not None}


@contextlib.contextmanager
def modem_manager(path, scans):
    """Gives the start of a command that asks it, on a private bus at `path`."""
    jeepney = pytest.importorskip("jeepney")
    from jeepney.io.blocking import open_dbus_connection

    mmcli, upcoming = tool("mmcli"), iter(scans)
    name, address = "org.freedesktop.ModemManager1", f"unix:path={path}"
    interfaces = {f"{name}.Modem": {"State": ("i", 8)}, f"{name}.Modem.Location": {}}

    def answer(member):
        if member == "GetManagedObjects":
            return "a{oa{sa{sv}}}", ({"/org/freedesktop/ModemManager1/Modem/0": interfaces},)
        if member == "GetCellInfo":
            return "aa{sv}", ([_cell_info(cell) for cell in next(upcoming).cells[::-1]],)
        if member == "GetLocation":
            own = next(upcoming).cells[0]
            lac, tac = (0, own.area) if own.radio in ("LTE", "NR") else (own.area, 0)
            return "a{uv}", ({1: ("s", f"{own.mcc},{own.mnc:02d},{lac:X},{own.cell:X},{tac:X}")},)
        return "a{sv}", ({},)

    def turn():
        with contextlib.suppress(TimeoutError):
            call = bus.receive(timeout=0.05)
            if call.header.message_type == jeepney.MessageType.method_call:
                member = call.header.fields[jeepney.HeaderFields.member]
                bus.send(jeepney.new_method_return(call, *answer(member)))

    daemon = [tool("dbus-daemon"), "--session", "--nofork", "--print-address", "--address", address]
    with subprocess.Popen(daemon, stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            with open_dbus_connection(address) as bus:
                bus.send_and_get_reply(jeepney.message_bus.RequestName(name))
                with serving(turn):
                    yield f"env DBUS_SYSTEM_BUS_ADDRESS={address} {mmcli} -m 0"
        finally:
            process.terminate()
