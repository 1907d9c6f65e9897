"""The parsers and the poller are the same source on MicroPython."""

import json
import subprocess

from bridge.fuzz_parsers import seeds
from bridge.made_up import parse
from spotfix import Fix
from spotfix_bridge import LogParser, TermuxParser, encode_fix
from support import ROOT, real_data, tool

PROLOGUE = f"""
import json, sys
sys.path[:0] = [{str(ROOT / "edge")!r}, {str(ROOT / "firmware_bridge")!r}]
"""
PARSE = """
import spotfix_bridge
def plain(value):
    if isinstance(value, list):
        return [plain(one) for one in value]
    if hasattr(value, "FIELDS"):
        return [plain(getattr(value, name)) for name in value.FIELDS]
    return round(value * 100) if isinstance(value, float) else value
def read(kind, text):
    parser = getattr(spotfix_bridge, kind)()
    return plain(parser.feed(bytes.fromhex(text)) + parser.flush()) + [parser.garbled]
"""


def micropython(script, tmp_path):
    (tmp_path / "main.py").write_text(PROLOGUE + script)
    command = [tool("micropython"), "-X", "heapsize=8M", tmp_path / "main.py"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


def assert_same_events(inputs, tmp_path):
    inputs, desktop = [(kind.__name__, data.hex()) for kind, data in inputs], {}
    exec(PARSE, desktop)
    board = micropython(f"{PARSE}\nprint(json.dumps([read(*one) for one in {inputs!r}]))", tmp_path)
    assert board == [desktop["read"](*one) for one in inputs]


def test_every_layout_and_stamp_reads_the_same(tmp_path):
    logs = seeds("at") + seeds("nmea") + seeds("log") + [b"\xff\0\x1b[0m+CSQ: 9\xfe,0\r\nx\x08"]
    termux = [(TermuxParser, data) for data in seeds("termux")]
    assert_same_events([(LogParser, data) for data in logs] + termux, tmp_path)


def test_the_real_replies_read_the_same(tmp_path):
    lines = real_data("modem-replies.jsonl").read_text().splitlines()
    assert_same_events([(LogParser, json.loads(one)["reply"].encode()) for one in lines], tmp_path)


def test_the_further_real_replies_read_the_same(tmp_path):
    lines = real_data("more-replies.jsonl").read_text().splitlines()
    assert_same_events([(LogParser, json.loads(one)["input"].encode()) for one in lines], tmp_path)


def test_a_board_keeps_no_dialect_that_it_only_tried(tmp_path):
    name, modules = micropython(
        """
from spotfix_bridge.poller import Poller
poller, data = Poller(), b""
for now_ms in range(0, 20000, 50):
    sent = poller.step(data, now_ms)
    data = b"+CREG: 2,1,1A4,3F1C\\nOK\\n" if b"CREG?" in sent else b"ERROR\\n" if sent else b""
print(json.dumps([poller.dialect.name, [one for one in sys.modules if "dialects." in one]]))
""",
        tmp_path,
    )
    assert name == "generic"
    assert sorted(name.rpartition(".")[2] for name in modules) == ["dialect", "standard"]


def test_a_board_polls_its_modem_and_loads_only_that_dialect(tmp_path):
    lines, nmea, modules = micropython(
        """
from spotfix.fix import Fix
from spotfix_bridge.nmea_out import encode_fix
from spotfix_bridge.poller import Poller
answers = {b"ATI\\r": b"Huawei\\n", b"AT^MONSC\\r": b"^MONSC: GSM,262,01,1,24,41,3F1C,1A4,-73\\n"}
poller, data = Poller(), b""
for now_ms in range(0, 5000, 50):
    sent = poller.step(data, now_ms)
    data = answers.get(sent, b"") + b"OK\\r\\n" if sent else b""
nmea = encode_fix(Fix(1714558500123, -481173001, 1799999999, 50.0, 3.0, 359.99, "map"))
print(json.dumps([poller.polls[0].lines, nmea, [one for one in sys.modules if "dialects." in one]]))
""",
        tmp_path,
    )
    assert parse("\n".join(lines))[0].cells[0].cell == 0x3F1C
    assert nmea == encode_fix(Fix(1714558500123, -481173001, 1799999999, 50.0, 3.0, 359.99, "map"))
    assert sorted(name.rpartition(".")[2] for name in modules) == ["dialect", "huawei"]
