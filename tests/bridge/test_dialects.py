"""Layouts that the real replies do not cover, and each dialect written and read back."""

import textwrap

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.made_up import REPLY, REPLY_CELLS, START_MS, cells, parse, scans, stamped
from spotfix import Cell, Gps, Scan
from spotfix_bridge import LogParser
from spotfix_bridge.dialects.dialect import each_dialect
from spotfix_bridge.virtual.render import log_text
from spotfix_bridge.virtual.replies import writers

GSM = ("GSM", 262, 1, 420, 0x3F1C)
LTE = ("LTE", 262, 1, 420, 27447297)

LAYOUTS = {
    '+CENG: 0,"0024,38,00,262,01,41,3f1c,05,05,01a4,2,-73,90,90,x,x,x,x,x,x,FR"': [
        Cell(*GSM, 24, 41, -73, 2, True)
    ],
    '+CENG:0,"0024,38,00,262,01,41,3f1c,01a4,05,05,3"\n+CENG:1,"0030,31,17,01a4"': [
        Cell(*GSM, 24, 41, -73, 3, True),
        Cell("GSM", area=420, channel=30, code=17, dbm=-80),
    ],
    '+CENG: 0,"0000,00,00,000,00,00,ffff,00,00,0000,255"': [],
    "+CENG: 1,1,0,NO SERVICE": [],
    '+CENG: 1,1,1,LTE NB-IOT\n+CENG: 0,"6352,7,-95,-70,-9,5,420,27447297,262,01,255"': [
        Cell("NBIOT", *LTE[1:], 6352, 7, -95, None, True)
    ],
    "+CPSI: NR5G_SA,Online,262-01,0x01A4,68719476000,1007,NR5G_BAND78,640704,-774,-110,290": [
        Cell("NR", 262, 1, 420, 68719476000, 640704, 1007, -77, None, True)
    ],
    "+CPSI: LTE,Online,262-01,0x01A4,27447297,88,EUTRAN-BAND3,1300,5,5,-98,-951,-640,12\n"
    "+CPSI: NR5G_NSA,47,NR5G_BAND78,640704,-880,-110,21": [
        Cell(*LTE, 1300, 88, -95, None, True),
        Cell("NR", channel=640704, code=47, dbm=-88),
    ],
    "+CNETCINONINFO: 0,MCC-MNC: 000-00,TAC: 0,cellid: -1,rsrp: 40,rsrq: 9,pci: 12,earfcn: 100": [
        Cell("LTE", channel=100, code=12, dbm=-101)
    ],
    '+QENG: "neighbourcell","WCDMA",10700,3,10,20,77,-915,-80,12\n'
    '+QENG: "neighbourcell","GSM",24,3,14,50,255,0,41,-850,20': [
        Cell("UMTS", channel=10700, code=77, dbm=-91),
        Cell("GSM", channel=24, code=41, dbm=-85),
    ],
    '+QENG: "3gcomm","neighbourcell","3G",262,01,1A4,1A2D001,10700,77,-80,-87,36,0,27': [
        Cell("UMTS", *LTE[1:], 10700, 77, -87)
    ],
    '+QENG: "servingcell","NOCONN","LTE","FDD",262,01,1A2D001,88,1300,3,5,5,1A4,-95,-9,-64,12,30\n'
    'OK\n+QENG: "neighbourcell intra","LTE",1300,88,-9,-96,-64,0,30,7,6,6,44\nOK': [
        Cell(*LTE, 1300, 88, -95, None, True)
    ],
    "+UCGED: 2\n6,4,fff,fff\n1300,3,50,50,ffff,0000000,88,00000000,8001,01,46,20,9.5,1\nOK\n"
    '+CEREG: 2,1,"01A4","01A2D001",7\n+COPS: 0,2,"26201",7': [
        Cell(*LTE, 1300, 88, -95, None, True)
    ],
    "+UCELLINFO: 0,5,262,01,1a2d001,88,01a4,46,20,3,5,1,0,0,0,0": [
        Cell(*LTE, None, 88, -95, 5, True)
    ],
    "#MONI: Cc:262 Nc:01 PSC:77 RSCP:-87 LAC:01A4 Id:1A2D001 EcIo:-5.5 UARFCN:10700 PWR:-80dbm": [
        Cell("UMTS", *LTE[1:], 10700, 77, -87, None, True)
    ],
    "#MONI: Adj Cell1 LAC:01A4 Id:3F1C ARFCN:24 PWR:-73dbm": [
        Cell("GSM", None, None, 420, 0x3F1C, 24, None, -73)
    ],
    '#SERVINFO: 1300,-64,"A, B","26201",1A2D001,01A4,128,3,-95': [
        Cell(*LTE, 1300, None, -95, None, True)
    ],
    "^MONNC: NR,640704,2F,-656,-88,40\n^MONNC: NR,640704,30,-1256,-348,-188": [
        Cell("NR", channel=640704, code=47, dbm=-82)
    ],
    "^MONSC: GSM,262,01,1,24,41,3F1C,1A4,-73": [Cell(*GSM, 24, 41, -73, None, True)],
    "+CCED: 262,01,01a4,3f1c,41,24,,38,,0,,,0,262,01,01a4,3f1d,17,30,31,4": [
        Cell(*GSM, 24, 41, -73, 4, True),
        Cell("GSM", 262, 1, 420, 0x3F1D, 30, 17, -80),
    ],
    "+CCED: 262,01,01a4,3f1c,41,24,38,,,0,,,0,4": [Cell(*GSM, 24, 41, -73, 4, True)],
    "+CCED:LTE current cell:262,01,001010123456789,0,3,n100,1300,27447297,46,20,420,30,88": [
        Cell(*LTE, 1300, 88, -95, None, True)
    ],
    # A TA that was measured a minute ago, and a level below index 0.
    '%NCELLMEAS: 0,"01A2D001","26201","01A4",80,1300,88,-3,20,70000,9000': [
        Cell(*LTE, 1300, 88, -143, None, True)
    ],
    '%NCELLMEAS: 0,"01A2D001","26201","01A4",65535,0,1300,88,46,20,900,1,1,1300,12,40,9,0,'
    '"01A2D002","26201","01A4",65535,0,6400,7,30,9,950,0,0': [
        Cell(*LTE, 1300, 88, -95, None, True),
        Cell("LTE", 262, 1, 420, 27447298, 6400, 7, -111),
        Cell("LTE", channel=1300, code=12, dbm=-101),
    ],
    '+CREG:002,001,"01a4","3f1c"': [Cell(area=420, cell=0x3F1C, serving=True)],
    '+CREG: 2,1,"FFFE","01A2D001",7\n+CEREG: 2,1,"01A4","01A2D001",7': [
        Cell("LTE", area=420, cell=27447297, serving=True)
    ],
    "+CSQ: 131,99": [Cell(dbm=-85, serving=True)],
    '+C5GREG: 2,1,"0001A4","FFFFFFD20",11\n+CESQ: 99,99,255,255,255,255,60,70,80': [
        Cell("NR", area=420, cell=68719476000, dbm=-87, serving=True)
    ],
    '+CENG: 0,"0024,38,0,262,01,41,3f1c,??,??"\n+CENG: 1,"0030,31,17,3f1d"\n'
    '+CENG: 2,"0031,21,??"': [
        Cell("GSM", 262, 1, None, 0x3F1C, 24, 41, -73, None, True),
        Cell("GSM", cell=0x3F1D, channel=30, code=17, dbm=-80),
        Cell("GSM", channel=31, dbm=-90),
    ],
    "+CENG: 0,262,01,01a4,3f1c,41,38": [Cell(*GSM, None, 41, -73, None, True)],
    "+CENG: 0,\u201c262,01,01a4,3f1c,41,38\u201d": [Cell(*GSM, None, 41, -73, None, True)],
    # Hex that has only digits, and an MNC as short as Luat's.
    '+CENG: 0,"0024,38,00,262,1,41,3912,05,05,0114,255"': [
        Cell("GSM", 262, 1, 0x114, 0x3912, 24, 41, -73, None, True)
    ],
    "+CPSI: NR5G,47,640704,-11,-88,150": [Cell("NR", channel=640704, code=47, dbm=-88)],
    '+QENG: "neighbourcell","NR5G",640704,47,-88,-12,9': [
        Cell("NR", channel=640704, code=47, dbm=-88)
    ],
    '+RSRP: 88,1300,"-095.20",12,1300,"-101.00",\nOK\n+CEREG: 2,1,"01A4","01A2D001",7': [
        Cell("LTE", None, None, *LTE[3:], 1300, 88, -95, None, True),
        Cell("LTE", channel=1300, code=12, dbm=-101),
    ],
    "at: < +UCGED: 2\nat: < 4,4,262,01\n"
    "at: < 1300,3,50,50,01a4,1a2d001,88,0,8001,01,46,20,9.5,1,255,255,28,255,255,0": [
        Cell(*LTE, 1300, 88, -95, None, True)
    ],
    "+CGED: Service Cell:\nMCC:262, MNC:  1, LAC:01a4, CI:3f1c, BSIC:29\nEquivalent PLMNs:\n"
    "MCC:262, MNC:  6\nArfcn:00024, RxLevServ:026, Arfcn_ded:INVALID_ARFCN\nNeighbour Cell 1:\n"
    "MCC:262, MNC:  1, LAC:01a4, CI:3f1d, BSIC:11,\nArfcn:00030, RxLev:01f": [
        Cell(*GSM, 24, 41, -73, None, True),
        Cell("GSM", 262, 1, 420, 0x3F1D, 30, 17, -80),
    ],
    "#MONI: N1 51 01A4 3F1C 24 -73 dbm 25 19": [Cell("GSM", None, None, *GSM[3:], 24, 41, -73)],
    "^SMOND:262,01,01A4,3F1C,41,24,73,,,0,,,0,20,99": [Cell(*GSM, 24, 41, -73, None, True)],
    "^SMONI: Searching": [],
    "Link status\t LINKUP ACHIEVED\nBase Station ID\t 00:00:02:00:00:2A\nRSSI Mean\t -80 dBm\n"
    "Idx BSID Pre Freq BW RSSI CINR\n0 01:01:00:00:02:00:00:2A 0x11 2535.000 10.000 -81 12\n"
    "1 01:01:00:00:02:00:00:2B 0x12 2535.000 10.000 -90 5": [
        Cell("WIMAX", cell=0x200002A, dbm=-80, serving=True),
        Cell("WIMAX", cell=0x200002B, channel=2535000, code=18, dbm=-90),
    ],
    "^SMONI: Cat.NB2,6300,20,FDD,262,01,01A4,1A2D001,88,33,-95,-7,NOCONN,0": [
        Cell("NBIOT", *LTE[1:], 6300, 88, -95, None, True)
    ],
    "^SMONI: 2G,24,-73,262,01,01A4,3F1C,16,16,5,1,G,5,-107,30,4,3,-80,0,S_FR\nOK\n"
    "2G:\n30,31,-80,262,01,2,1,25,25,01A4,----,0,0\n3G:\n-----,---,-----,----\nOK": [
        Cell(*GSM, 24, 41, -73, 3, True),
        Cell("GSM", 262, 1, 420, None, 30, 17, -80),
    ],
    # Dump 16: six neighbours, the TA, and then the neighbours' TAs.
    "+CCED: 262,01,01a4,3f1c,41,24,38,,,0,,,0," + ",,,,,,0," * 6 + "4,1,2,3,4,5,6": [
        Cell(*GSM, 24, 41, -73, 4, True)
    ],
    "!LTEINFO:\nServing: EARFCN MCC MNC TAC CID Bd D U SNR PCI RSRQ RSRP RSSI RXLV\n"
    "1300 262 01 420 01A2D001 3 5 5 9 88 -9.0 -95.2 -64.0 --\n"
    "CA SCell : EARFCN SCID Bd ST D U Mdl Mul PCI RSRP RSSI SINR\n"
    "6400 58 3 2 4 0 2 0 7 -82.0 -55.5 7.0\nGSM: ThreshL ARFCN RSSI\n0 24 -80\n"
    "WCDMA: UARFCN ThreshL ThreshH Prio PSC RSCP ECN0 RXLV\n10700 0 0 0 77 -91.0 -8.0 --": [
        Cell(*LTE, 1300, 88, -95, None, True),
        Cell("LTE", channel=6400, code=7, dbm=-82),
        Cell("UMTS", channel=10700, code=77, dbm=-91),
    ],
    "!GSTATUS:\nSystem mode:   WCDMA      PS state:    Attached\nWCDMA channel: 10700\n"
    "RX level C0:   -68    LAC:   01A4 (420)\nRX level C1: -106   Cell ID:  01A2D001 (27447297)": [
        Cell("UMTS", None, None, *LTE[3:], 10700, serving=True)
    ],
    "+GTCCINFO:\nLTE-NR EN-DC service cell:\n1,4,262,01,1A4,1A2D001,514,58,103,100,16,46,46,24\n"
    "1,9,,,FFFFFFF,00FFFFFFF,9C6C0,2F,5078,100,91,69,69,67\nLTE neighbor cell:\n"
    "2,4,,,,,514,C,,,40,40,12": [
        Cell(*LTE, 1300, 88, -95, None, True),
        Cell("NR", channel=640704, code=47, dbm=-88),
        Cell("LTE", channel=1300, code=12, dbm=-101),
    ],
    '+XMCI: 2,262,01,"0x01A4","0x01A2D001","0x004D","0x000029CC","0x00002616","0x00",40,34,30': [
        Cell("UMTS", *LTE[1:], 10700, 77, -87, None, True)
    ],
    '#RFSTS: "262 01",10700,77,-5.5,-87,-80,01A4,01,,64,19,0,2,,1A2D001,"001010123456789","N",3': [
        Cell("UMTS", *LTE[1:], 10700, 77, -87, None, True)
    ],
    '+QCAINFO: "pcc",1300,100,"LTE BAND 3",1,88,-95,-9,-64,12\n'
    '+QCAINFO: "SCC",640704,12,"NR5G BAND 78",47,-88,-10,1235\n'
    '+QCAINFO: "SCC",640705,12,"NR5G BAND 78",2,48,0,-,-\n+QCAINFO: "SCC",6,1,"NR5G BAND 7",9': [
        Cell("LTE", channel=1300, code=88, dbm=-95, serving=True),
        Cell("NR", channel=640704, code=47, dbm=-88),
    ],
    '+QSCAN: "LTE",262,01,1300,88,-95,-9,30,115': [Cell(*LTE[:3], channel=1300, code=88, dbm=-95)],
    '^HCSQ: 0,0,"WCDMA",40,34,50': [Cell("UMTS", dbm=-87, serving=True)],
    "%XMONITOR: 2": [],
    "AT RX (22): <cr><ln>+CSQ: 15,1<cr><ln><cr><ln>OK<cr><ln>": [Cell(dbm=-83, serving=True)],
}


@pytest.mark.parametrize("reply", LAYOUTS)
def test_layout(reply):
    parser = LogParser()
    assert parse(reply, parser) == [Scan(0, LAYOUTS[reply])]
    assert parser.garbled == 0


TABLES = (
    "!LTEINFO:\nServing: EARFCN MCC MNC TAC CID Bd D U SNR PCI RSRQ RSRP RSSI RXLV\n"
    "1300 262 01 420 01A2D001 3 5 5 -2 88 -9.0 -95.2 -64.0 --\n"
    "IntraFreq: PCI RSRQ RSRP RSSI RXLV\n88 -9.0 -95.2 -64.0 --\n12 -14.0 -101.0 -70.1 --\n"
    "InterFreq: EARFCN ThresholdLow ThresholdHi Priority PCI RSRQ RSRP RSSI RXLV\n"
    "6300 0 0 0 301 -11.0 -88.4 -61.0 0\n6300 0 0 0 5 -17.5 -99.0 -70.0 0\n"
    "CA SCell : EARFCN SCID Bd ST D U Mdl Mul PCI RSRP RSSI SINR\n"
    "6400 58 3 2 4 0 2 0 7 -82.0 -55.5 7.0\nCDMA 1x: Chan BC Offset Phase Str\n"
    "WCDMA: UARFCN ThreshL ThreshH Prio PSC RSCP ECN0 RXLV\n10700 0 0 0 77 -91.0 -8.0 --\nOK"
)


def through_routeros(width):
    lines = textwrap.wrap(TABLES, width, initial_indent="  output: ", subsequent_indent=" " * 10)
    return ['[admin@router] > /interface/lte/at-chat lte1 input="AT!LTEINFO?"', *lines, ""]


def test_tables_that_routeros_has_wrapped_at_any_width():
    (whole,) = parse(TABLES)
    assert len(whole.cells) == 6
    for width in range(40, 600, 3):
        parser = LogParser()
        heard = parse("\n".join(2 * through_routeros(width)), parser)
        assert heard == [whole, Scan(1000, whole.cells)] and not parser.garbled, width


@pytest.mark.parametrize("width", [50, 64, 80, 120])
def test_a_wrapped_line_that_is_lost_gives_no_cell_a_wrong_level(width):
    lines, (whole,) = through_routeros(width), parse(TABLES)
    true = {(cell.code, cell.dbm) for cell in whole.cells} | {(None, None)}
    for lost in range(len(lines)):
        for scan in parse("\n".join(lines[:lost] + lines[lost + 1 :])):
            assert {(cell.code, cell.dbm) for cell in scan.cells} <= true, lost


@pytest.mark.parametrize(
    "line",
    [
        '+CENG: 1,"0030,3117,3f1d,262,01,01a4"',
        '+CENG: 1,"0030,31,173f1d,262,01,01a4"',
        '+CENG: 1,"0030,31,17,3f1d,26201,01a4"',
        '+CENG: 1,"0030,31,17,3f1d,262,0101a4"',
        '+CENG: 1,"0030,31,17,3f1d262,01,01a4"',
        '+CENG: 1,"003031,17,3f1d,262,01,01a4"',
        '+CENG: 1,"0030,31,17,2495,26201,0113"',
        '+CENG: 1,"0030,31,172495,262,01,0113"',
        '+CENG: 1,"0030,31,17,3f1d,262,01,01',
        '+CENG: 1,"0030,31,17,3f\xff1d,262,01,01a4"',
        '+QENG: "servingcell","NOCONN","LTE","FDD",262,01,1A2D00188,1300,3,5,5,1A4,-95,-9,-64,12',
        "+CPSI: LTE,Online,262-01,0x01A4,274",
        '+CENG: 1,"0030,31,17,?f1d,262,01,01a4"',
        '+CENG: 1,"0030,31,17,3f1d,262,01,0:a4"',
    ],
)
def test_a_damaged_line_gives_no_cell(line):
    parser = LogParser()
    assert not [cell for scan in parse(line, parser) for cell in scan.cells]
    assert parser.garbled_lines == [1]


def test_rssi_never_stands_in_for_rsrp():
    place = '+CEREG: 2,1,"01A4","01A2D001",7\n+CSQ: 25,99\n'
    polls = place + "+CESQ: 99,99,255,255,20,46\n" + place + "+CESQ: 99,99,255,255,255,255\n"
    assert [scan.cells[0].dbm for scan in parse(polls)] == [-95, None]
    vendor = "+CSQ: 25,99\n^MONSC: LTE,262,01,1300,1A2D001,58,1A4,%s,-9,-64\n"
    assert [scan.cells[0].dbm for scan in parse(vendor % -95 + vendor % "")] == [-95, None]


def test_a_sticks_unasked_levels_go_with_the_cell_that_it_last_named():
    place, level = '+CREG: 1,"01A4","%s"\n', '^RSSI:20\n^HCSQ:"LTE",48,%d,91,18\n'
    read = parse(
        place % "0A01" + level % 41 + level % 42 + place % "0B02" + level % 43 + level % 44
    )
    pairs = [(scan.cells[0].cell, scan.cells[0].dbm) for scan in read]
    assert pairs == [(0xA01, -100), (0xA01, -99), (0xB02, -98), (0xB02, -97)]


def test_a_message_behind_junk_is_still_a_message():
    assert parse('\xb0+CMT: "+447700900123","","24/05/01,12:00:00+00"\r\n+CSQ: 31,0\r\n') == []


def test_a_recorded_garbled_line_costs_only_its_own_cell():
    lines = REPLY.replace('+CENG: 1,"', '# garbled\n+CENG: 1,"')
    assert [scan.cells for scan in parse(stamped(lines))] == [REPLY_CELLS]


def test_an_idle_ta_that_outlives_a_handover_is_unknown():
    line = '+CENG:0,"0024,38,99,262,01,41,%s,05,05,1a4,%d"\n'
    polls = [("3f1c", 2), ("3f1d", 2), ("3f1d", 2), ("3f1d", 5), ("3f1d", 255)]
    read = parse("".join(line % poll for poll in polls))
    assert [scan.cells[0].ta for scan in read] == [2, None, None, 5, None]


RECEIVERS = [
    "+CGNSINF: 1,1,20240501101500.000,-8.117300,-11.516667,545.4,36.00,84.4,1,,0.9,1,1,,9,8,,,",
    "+CGPSINFO: 0807.038000,S,01131.000020,W,010524,101500.0,545.4,19.44,84.4",
    "+QGPSLOC: 101500.0,-8.117300,-11.516667,0.9,545.4,3,84.4,36.0,19.4,010524,08",
    "+QGPSLOC: 101500.0,807.0380S,1131.00002W,0.9,545.4,3,84.4,36.0,19.4,010524,08",
    "+QGPSLOC: 101500.0,0807.038,S,01131.00002,W,0.9,545.4,3,84.4,36.0,19.4,010524,08",
    "$GPSACP: 101500.000,0807.0380S,01131.00002W,0.9,545.4,3,84.4,36.0,19.4,010524,08",
    "+CGNSSINFO: 2,09,05,00,0807.038000,S,01131.000020,W,010524,101500.0,545.4,19.44,84.4,1,1,1",
    "+CGNSSINFO: 3,09,,05,00,8.1173000,S,11.5166670,W,010524,101500.00,545.4,19.44,84.4,1,1,1,9",
]


@pytest.mark.parametrize("line", RECEIVERS)
def test_built_in_receivers(line):
    (gps,) = parse(line)
    assert isinstance(gps, Gps)
    assert (gps.time_ms, gps.lat_e7, gps.lon_e7) == (START_MS, -81_173_000, -115_166_670)
    assert (round(gps.speed_mps, 2), gps.heading_deg) == (10, 84.4)


@pytest.mark.parametrize(
    "line", ["+CGNSSINFO: ,,,,,,,,", RECEIVERS[5].replace(",3,", ",1,"), "$GPSACP: ,,,,,0,,,,,"]
)
def test_a_receiver_without_a_fix_gives_no_position(line):
    parser = LogParser()
    assert parse(line, parser) == [] and not parser.garbled


SPOKEN = [(name, radio) for name, writer in writers().items() for radio in writer.radios]


@pytest.mark.slow
@pytest.mark.parametrize(("dialect", "radio"), SPOKEN)
@given(data=st.data())
def test_a_dialect_reads_back_what_it_wrote(dialect, radio, data):
    """A dialect may lack a field or the neighbours, but never gives a wrong value."""
    sent = cells(radio)
    own = sent[0]
    own.cell = data.draw(st.integers(1, 0x3F00 if radio == "GSM" else 0xFFFFFFE))
    own.code = data.draw(st.integers(13, 63) | st.none())
    own.dbm = data.draw(st.integers(-110, -48))
    own.ta = data.draw(st.integers(0, 63) | st.none()) if radio in ("GSM", "LTE") else None
    if radio != "WIMAX":
        own.area = data.draw(st.integers(1, 0xFFFD))
        own.mcc, own.mnc = data.draw(st.sampled_from([(262, 1), (310, 260), (460, 0)]))
    parser = LogParser()
    read = scans(parse("".join(log_text(Scan(at, sent), dialect) for at in (0, 1000)), parser))
    assert [scan.time_ms for scan in read] == [0, 1000] and not parser.garbled
    assert (read[1].cells[0].cell, read[1].cells[0].dbm) == (own.cell, own.dbm)
    for got, wanted in zip(read[1].cells, sent):
        for name in Cell.FIELDS:
            assert getattr(got, name) in (getattr(wanted, name), None), name


def test_every_dialect_can_be_spoken():
    assert {dialect.name for dialect, _ in each_dialect()} == set(writers())
