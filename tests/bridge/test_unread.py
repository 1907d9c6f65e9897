"""A log with cell reports that we cannot read says so."""

import pytest

from bridge.made_up import REPLY, parse, scans
from spotfix_bridge import LogParser
from spotfix_tools import read_events
from spotfix_tools.cli.main import main
from support import real_data

ROUGH = '+CEREG: 2,1,"01A4","01A2D001",7\nOK\n+CSQ: 21,99\nOK\n'


@pytest.mark.parametrize(
    "report",
    [
        "+ACME: 262,01,1A4,1A2D001,88,1300,46",
        '+QCSQ: "LTE",-64,-95,150,-9',
        "^LTERSRP: -95,-9",
        "+XCESQ: 0,99,99,255,255,19,46,15",
        "+ZCELLINFO: 27447297,88,LTE B3,1300",
        "AT*INFO\n*INFO:\nEARFCN 1300 PCI 88 RSRP -95",
        "AT+LIST\n+LIST:\n1300,88,-951,-90",
        '+QENG: "servingcell","NOCONN","6G",262,01,-95',
    ],
)
@pytest.mark.parametrize("rest", ["", ROUGH])
def test_the_user_is_pointed_to_a_profile(report, rest, tmp_path, capsys):
    (tmp_path / "log").write_text(f"{report}\nOK\n{rest}" * 3)
    main(["scans", str(tmp_path / "log")])
    message = capsys.readouterr().err
    assert "--profile" in message and "line" in message


def test_ordinary_lines_are_not_taken_for_reports():
    parser = LogParser()
    lines = """\
+CPIN: READY
+CCLK: "24/05/01,12:00:00-48"
+CBC: 0,75,3900
+CGDCONT: 1,"IP","internet","10.0.0.1",0,0
+CPMS: "SM",0,255,"SM",0,255,"SM",0,255
+CENG: (0-3),(0-1)
+QIURC: "recv",0,512
^RSSI:20
+RSRQ: 88,1300,"-10.00",12,1300,"-12.00"
$GPGSV,3,1,11,03,03,211,00,04,15,270,00,06,01,010,00,13,06,292,00
Revision: EC25EFAR06A06M4G
temperature 21, 22, 23, 24
"""
    assert len(parse(lines + REPLY, parser)) == 1 and parser.unread == 0


def test_quectels_layout_under_another_prefix_is_read():
    first = scans(read_events(real_data("faults", "unknown-modem.log")))[0]
    assert [(cell.code, cell.dbm) for cell in first.cells] == [
        (364, -108),
        (110, -117),
        (280, -111),
    ]
