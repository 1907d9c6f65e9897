"""The output of qmicli, mmcli and uqmi, and polling by running them."""

import copy
import json
import os
import shlex
import subprocess
import sys
from contextlib import closing

import pytest

from bridge.linux_modems import modem_manager, qmi_device
from bridge.made_up import cells, parse, scans, stamped, trip
from spotfix import Cell, Scan, SpotfixError
from spotfix_bridge import LogParser
from spotfix_bridge.live.clocks import monotonic_ms
from spotfix_bridge.live.command import CommandPoller, CommandPort
from spotfix_tools import build_map, read_events
from support import real_data, spotfix

# With a three-digit MNC, and more cells than "[10]" and "[13]", which also spell line ends.
CROWD = [Cell("LTE", 311, 480, 420, 27447297, 1300, 88, -70, None, True)]
CROWD += [Cell("LTE", channel=1300, code=code, dbm=-80 - code) for code in range(15)]
NR = Cell("NR", 262, 1, 0x1A2B00, 4000000000, 640704, 1007, -88, None, True)
HEARD = [cells("GSM"), [*cells("UMTS"), Cell("GSM", channel=24, code=41, dbm=-90)], cells("LTE")]
HEARD += [CROWD, [NR]]
UQMI = """\
{
	"intrafrequency_lte_info": {
		"tracking_area_code": 420,
		"enodeb_id": 107216,
		"cell_id": 1,
		"channel": 1300,
		"band": 3,
		"duplex": "FDD",
		"serving_cell_id": 88,
		{
			"physical_cell_id": 88,
			"rsrq": -9.000000,
			"rsrp": -70.200000,
			"rssi": -50.000000
		},
		{
			"physical_cell_id": 12,
			"rsrp": -78.000000
		}
	},
	"interfrequency_lte_info": {
		{
			"channel": 100
		},
		{
			"channel": 6400,
			{
				"physical_cell_id": 0,
				"rsrp": -82.000000,
				"cell_selection_rx_level": 30
			}
		}
	}
}
"""


def printed(command, times):
    runs = [subprocess.check_output(shlex.split(command), timeout=120) for _ in range(times)]
    return b"".join(runs).decode()


def read(text):
    parser = LogParser()
    found = [sorted(map(repr, scan.cells)) for scan in parse(text, parser)]
    assert not parser.garbled and not parser.unread
    return found


def in_any_order(heard):
    return [sorted(map(repr, one)) for one in heard]


def test_what_qmicli_prints(tmp_path):
    heard = [*HEARD, cells("GSM"), cells("LTE")]
    heard[-2][0].ta, heard[-1][0].ta = 3, 23
    with qmi_device(tmp_path / "qmi", [Scan(0, copy.deepcopy(one)) for one in heard]) as command:
        text = printed(command, len(heard))
    assert read(text) == in_any_order(heard)
    assert read(text.replace(".0'", ",0'").replace("\t", "    ")) == in_any_order(heard)


@pytest.mark.parametrize("form", ["", "-K", "-J"])
def test_what_mmcli_prints(form, tmp_path):
    with modem_manager(tmp_path / "bus", [Scan(0, one) for one in HEARD * 2]) as command:
        listed = printed(f"{command} --get-cell-info {form}", len(HEARD))
        located = printed(f"{command} --location-get {form}", len(HEARD))
    assert read(listed) == in_any_order(HEARD)
    places = [
        [Cell(radio, own.mcc, own.mnc, own.area, own.cell, serving=True)]
        for radio, (own, *_) in zip([None, None, "LTE", "LTE", "NR"], HEARD)
    ]
    assert read(located) == in_any_order(places)
    if form == "-J":
        for text, heard in ((listed, HEARD), (located, places)):
            indented = [json.dumps(json.loads(line), indent=2) for line in text.splitlines()]
            assert read("\n".join(indented)) == in_any_order(heard)


@pytest.mark.parametrize(
    "text", [UQMI, "".join(UQMI.split()) + "\n", UQMI.replace(": 88,", ': "88.0",')]
)
def test_what_uqmi_prints(text):
    heard = cells("LTE")
    heard[0].mcc = heard[0].mnc = None
    assert read(text * 2) == in_any_order([heard] * 2)
    assert read(stamped(text)) == in_any_order([heard])


def test_uqmis_output_in_another_order_is_not_half_read_in_silence():
    parser = LogParser()
    parse(UQMI.replace('"serving_cell_id": 88,', ""), parser)
    assert parser.garbled


@pytest.mark.slow
@pytest.mark.parametrize("program", ["qmicli", "mmcli"])
def test_a_real_trip_through_the_real_program(program, tmp_path):
    folder = real_data("trips", "lte-campus-tmobile")
    surveys = sorted((folder / "survey").glob("*.csv"))[:6]
    (tmp_path / "map").write_bytes(build_map(map(read_events, surveys)).data)
    sent = scans(read_events(sorted((folder / "test").glob("*.csv"))[0]))
    stand_in = qmi_device if program == "qmicli" else modem_manager
    with stand_in(tmp_path / "modem", sent) as command:
        command += " --get-cell-info" if program == "mmcli" else ""
        options = "--command", command, "--clock", "interval", "--record", tmp_path / "log"
        live = spotfix("locate", tmp_path / "map", *options, "--count", 30)
    assert live.stdout == spotfix("locate", tmp_path / "map", tmp_path / "log").stdout
    assert live.stdout.count('"map"') >= 27

    def heard(scan):
        return sorted((cell.cell or 0, cell.code, cell.dbm) for cell in scan.cells)

    assert list(map(heard, read_events(tmp_path / "log"))) == list(map(heard, sent[:30]))


@pytest.mark.slow
def test_probe_record_and_serve_take_a_command(tmp_path):
    with qmi_device(tmp_path / "qmi", trip("LTE", 50)) as command:
        probe = spotfix("probe", "--command", command)
        options = "--command", command, "--interval", 0.05, "--count", 3
        record = spotfix("record", *options, "-o", tmp_path / "log")
        serve = spotfix("serve", *options, "--state", tmp_path / "state")
    assert probe.returncode == 0 and "LTE, network 262-01, area 420, cell 27447297" in probe.stdout
    assert record.returncode == 0 and len(scans(read_events(tmp_path / "log"))) == 3
    assert serve.returncode == 0 and len(serve.stdout.splitlines()) == 3, serve.stderr


def poll_once(command, **options):
    with closing(CommandPort(command)) as port:
        poller = CommandPoller(port, **options)
        poller.wanted = True
        while poller.wanted:
            poller.step(port.read(10), monotonic_ms())
    return poller


def test_no_shell_runs_the_command(tmp_path):
    poller = poll_once(f"echo $(touch {tmp_path}/made) '*' $HOME")
    assert (
        not os.listdir(tmp_path) and "* $HOME" in poller.failure and "--profile" in poller.failure
    )


@pytest.mark.parametrize(
    ("command", "cause"),
    [("", "empty"), ("echo 'a", "quot"), ("echo a | cat", "no shell"), ("qmi-none", "no such")],
)
def test_a_command_that_cannot_run_is_refused(command, cause):
    with pytest.raises(SpotfixError, match=cause):
        CommandPort(command)


def test_a_program_that_hangs_or_floods_is_stopped():
    stubborn = "import signal, time; signal.signal(15, signal.SIG_IGN); time.sleep(600)"
    hung = poll_once(shlex.join([sys.executable, "-c", stubborn]), limit_ms=300)
    assert "did not finish in 0.3 s" in hung.notes[0] and not hung.polls
    assert "without end" in poll_once("yes").failure


@pytest.mark.slow
def test_the_programs_own_error_is_passed_on():
    done = spotfix("probe", "--command", "sh -c 'echo error: no modem >&2; exit 3'")
    assert done.returncode == 1 and "status 3: error: no modem" in done.stderr
