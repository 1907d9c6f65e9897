"""Made-up text of every dialect that the C reader knows, whole and damaged."""

import random
import re

from spotfix import Cell, Event, Gps, Scan, Step
from spotfix_bridge.nmea_out import sentence
from spotfix_bridge.virtual.render import log_text

# The radios that each dialect can report.
RADIOS = {
    "sim800": ("GSM",),
    "sim7000": ("GSM", "LTE", "NBIOT"),
    "sim7600": ("GSM", "UMTS", "LTE", "NR"),
    "quectel": ("GSM", "UMTS", "LTE", "NBIOT", "NR"),
    "quectel-2g": ("GSM",),
    "quectel-nb": ("NBIOT",),
    "nordic": ("LTE",),
    "generic": ("GSM", "UMTS", "LTE", "NBIOT"),
}
START_MS = 1_714_558_500_000
_ASIDES = (
    b"RING",
    b"+CREG: 1",
    b'+CEREG: 1,"01A4","01A2D001",7',
    b"+CSQ: 17,99",
    b"+CME ERROR: 516",
    b"ERROR",
    b'+CMT: "+447700900456","","24/05/01,12:00:00+00"\r\n+CSQ: 31,0',
    b"UNDER-VOLTAGE WARNNING",
)
_NMEA = {
    "RMC": "GPRMC,%s,A,4807.0380,N,01131.0000,E,12.4,84.4,010524,,,A",
    "GGA": "GPGGA,%s,4807.0380,N,01131.0000,E,1,08,0.9,545.4,M,46.9,M,,",
    "GNS": "GNGNS,%s,4807.0380,S,01131.0000,W,AAN,08,1.4,545.4,46.9,,",
    "GLL": "GPGLL,4807.0380,N,01131.0000,E,%s,A,A",
    "GSA": "GPGSA,A,3,04,05,,09,12,,,24,,,,,2.5,1.3,2.1%.0s",
    "GST": "GPGST,%s,,3.1,2.2,0.0,2.9,1.4,",
    "ZDA": "GPZDA,%s,29,02,2024,00,00",
    "VOID": "GPRMC,%s,V,,,,,,,010524,,,N",
}


def receiver_text(*epochs: str) -> bytes:
    """NMEA with a second an epoch. An epoch names its sentences, as in "RMC GGA"."""
    bodies = [
        _NMEA[kind] % f"1015{second:02d}.00"
        for second, epoch in enumerate(epochs)
        for kind in epoch.split()
    ]
    return "".join(sentence(body) + "\r\n" for body in bodies).encode()


# Layouts that the virtual modem does not write.
RARE_REPLIES = [
    *(receiver_text(*[epoch] * 5) for epoch in ("RMC GGA GSA GLL", "GGA GST RMC", "ZDA GNS GLL")),
    receiver_text("RMC GGA", "RMC GGA", "RMC", "RMC", "VOID", "GLL", "GLL", "GLL", "GLL"),
    b"+CGNSINF: 1,1,20240501101500.000,48.117300,-11.516667,545.4,23.0,84.4,1,,0.9,1.2,0.8,,9,7\n",
    b"+CGPSINFO: 4807.038000,N,01131.000000,E,010524,101500.0,545.4,12.4,84.4\n",
    b"+QGPSLOC: 101500.0,48.11730,11.51667,0.9,545.4,3,84.40,23.0,12.4,010524,08\n",
    b'+CENG: 0,"0024,38,00,262,01,41,3f1c,05,05"\n+CENG: 1,"0030,31,17"\n+CENG: 2,"0031,9,7,3f"\n',
    b'+CENG: 0,"0024,38,99,262,01,41,3f1c,01a4,05,05,3"\n+CENG: 1,"0030,31,17,01a4"\n'
    b'+CENG: 0,"0030,38,99,262,01,17,3f1d,01a4,05,05,3"\n',
    b"+CPSI: NR5G_NSA,88,NR5G_BAND78,627264,-950,-110,120\n+CPSI: NR5G,88,627264,-11,-95,12\n",
    b"+CNETCISRVINFO: MCC-MNC: 262-01,TAC: 420,cellid: 27447297,rsrp: 46,pci: 88,earfcn: 1300\n"
    b"+CNETCINONINFO: 0,MCC-MNC: 262-01,TAC: 420,cellid: -1,rsrp: 40,pci: 12,earfcn: 100\n",
    b'+QENG: "3gcomm","servingcell","3G","NOCONN",262,01,1A4,1A2D001,10713,88,-70,-80,-5\n'
    b'+QENG: "3gcomm","neighbourcell","2G",24,41,-80\n'
    b'+QENG: "3gcomm","neighbourcell","3G",262,01,1A4,1A2D002,10713,89,-70,-85,-5\n',
    b'%NCELLMEAS: 0,"01A2D001","26201","01A4",80,9000,1300,88,-3,20,9000,1,1,1300,12,40,16,0,'
    b'"01A2D002","26201","01A4",65535,0,6400,7,30,9,9100,0,0\n',
    b'%XMONITOR: 1,"","","26201","01A4",9,3,"01A2D001",88,1300,46,24\n',
    b'+C5GREG: 2,1,"01A4B2","9A2D0010F",11\n+CESQ: 99,99,255,255,255,255,60,70,50\n',
]


def random_cells(rng: random.Random, radio: str) -> list[Cell]:
    """A serving cell and up to six neighbours, or now and then nothing."""
    cells = []
    for place in range(rng.randrange(8)):
        cell = Cell(radio, code=rng.randrange(64), dbm=rng.randint(-110, -50), serving=not place)
        cell.channel = rng.randrange(1, 1000) if radio == "GSM" else rng.choice([1300, 6400])
        if cell.serving or radio == "GSM":
            cell.mcc, cell.mnc, cell.area = 262, rng.randint(1, 3), rng.randint(1, 0xFFF0)
            cell.cell = rng.randint(1, 2 ** {"GSM": 16, "NR": 36}.get(radio, 28) - 2)
        if cell.serving and radio in ("GSM", "LTE") and rng.random() < 0.5:
            cell.ta = rng.randrange(20)
        cells.append(cell)
    return cells


def random_trip(rng: random.Random, dialect: str, seconds: int, moves: bool = True) -> list[Event]:
    """With `moves`, a GPS reading and a step come before each scan."""
    events: list[Event] = []
    for time_ms in range(START_MS, START_MS + 1000 * seconds, 1000):
        if moves:
            lat_e7, lon_e7 = rng.randint(-(10**8), 8 * 10**8), rng.randint(-(10**9), 10**9)
            events.append(Gps(time_ms, lat_e7, lon_e7, rng.uniform(0, 40), rng.uniform(0, 359)))
            angles = rng.choice([(None, None), (rng.uniform(0, 359), None), (None, -1.5)])
            events.append(Step(time_ms, rng.uniform(0, 30), *angles))
        events.append(Scan(time_ms, random_cells(rng, rng.choice(RADIOS[dialect]))))
    return events


def uart_text(events: list[Event], dialect: str) -> bytes:
    """As a UART carries it: with the commands' echoes, and no stamps."""
    text = "".join(log_text(event, dialect) for event in events)
    return re.sub(r"(?m)^\[.*?\] ", "", text).encode()


def damaged(rng: random.Random, text: bytes, faults: int) -> bytes:
    """With what goes wrong on a line: bytes changed, added and lost, and unsolicited lines."""
    for _ in range(faults):
        at, kind = rng.randrange(len(text) + 1), rng.randrange(5)
        if kind == 0:
            text = text[:at] + rng.randbytes(rng.randint(1, 4)) + text[at:]
        elif kind == 1:
            text = text[:at] + text[at + rng.choice([1, 1, 2, 8, 64]) :]
        elif kind == 2 and at < len(text):
            text = text[:at] + bytes([text[at] ^ 1 << rng.randrange(8)]) + text[at + 1 :]
        else:
            at = text.rfind(b"\n", 0, at) + 1
            rest = text[at:] if kind == 3 else text[at:].partition(b"\n")[2]
            text = text[:at] + rng.choice(_ASIDES) + b"\r\n" + rest
    return text
