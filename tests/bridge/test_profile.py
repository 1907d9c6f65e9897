import pytest

from bridge.made_up import parse, scans, trip
from spotfix import Cell, Scan, SpotfixError
from spotfix_bridge import LogParser, load_profile
from spotfix_bridge.polling.exchange import Exchange
from spotfix_bridge.virtual.model import ModemModel

PROFILE = """\
# A modem that we made up.
name = acme
radio = lte
setup = AT!MODE=1
command = AT!CELLS
serving = !CELL: id={cell:hex} net={plmn} {} pci={code}, {dbm:tenths} dBm
neighbour = !NEXT: {code},{dbm:rsrp}
"""


def write(tmp_path, text, encoding="utf-8"):
    (tmp_path / "acme.profile").write_text(text, encoding)
    return tmp_path / "acme.profile"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_profile_reads_its_modem(tmp_path, encoding):
    profile = load_profile(write(tmp_path, PROFILE.replace("\n", "\r\n"), encoding))
    reply = "!CELL:  id=1a2d001 net=262-01 FDD pci=88 ,-951 dBm\n!NEXT: 12, 40, more\nOK\n"
    cells = [
        Cell("LTE", 262, 1, cell=27447297, code=88, dbm=-95, serving=True),
        Cell("LTE", code=12, dbm=-101),
    ]
    assert parse(reply * 2, LogParser(profile=profile)) == [Scan(0, cells), Scan(1000, cells)]


def test_any_field_may_be_hex(tmp_path):
    fields = "{mcc:hex},{mnc:hex},{area:hex},{cell:hex},{channel:hex},{code:hex},{ta:hex},{dbm:hex}"
    text = f"radio = lte\ncommand = AT!C\nserving = !S: {fields}\n"
    profile = load_profile(write(tmp_path, text + "neighbour = !N: {code},{dbm:rsrp:hex}"))
    cells = [
        Cell("LTE", 262, 1, 420, 27447297, 1300, 88, -95, 16, True),
        Cell("LTE", code=12, dbm=-101),
    ]
    replies = [
        f"!S: 106,1,1a4,0x1A2D001,514,58,10,{dbm}\n!N: 12,28" for dbm in ("A1", "FFA1", "-5F")
    ]
    for reply in [*replies, "\n".join(profile.write(cells))]:
        assert parse(reply, LogParser(profile=profile)) == [Scan(0, cells)]


def test_the_virtual_modem_speaks_any_profile(tmp_path):
    profile = load_profile(write(tmp_path, PROFILE))
    modem = ModemModel(trip("LTE"), profile)
    modem.receive(b"AT!MODE=1\rAT!CELLS\r", 0)
    (scan,) = scans(parse(modem.transmit(0), LogParser(profile=profile)))
    assert [(cell.code, cell.dbm) for cell in scan.cells] == [(88, -70), (12, -78), (0, -82)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lte", "5g", "line 3: the radio must be one of"),
        ("AT!MODE=1", "AT!MODE=1;&w", "line 4: &W would change"),
        ("AT!MODE=1", "AT\x1a", "line 4: a modem takes plain ASCII"),
        ("{code},{dbm:rsrp}", "{pci}", "line 7: {pci} is no field"),
        ("{code},{dbm:rsrp}", "{code}{dbm}", "line 7: two fields touch"),
        ("command =", "comand =", "line 5: write `key = value`"),
        ("command =", "# command =", "needs a `radio`, a `command`"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(SpotfixError) as refusal:
        load_profile(write(tmp_path, PROFILE.replace(old, new)))
    assert message in str(refusal.value)


def test_a_subscriber_id_in_a_skipped_field_stays_out_of_the_log(tmp_path):
    text = "radio = wimax\ncommand = AT!CELLS\nserving = !CELL: {},{cell},{dbm}"
    exchange = Exchange(load_profile(write(tmp_path, text)))
    asking = exchange.ask("AT!CELLS", 1000)
    next(asking)
    exchange.receive(b"!CELL: 001010123456789,177789161760000,-80\r\nOK\r\n", 0)
    with pytest.raises(StopIteration) as done:
        next(asking)
    assert done.value.value.lines[1] == "!CELL: 000000000000000,177789161760000,-80"
