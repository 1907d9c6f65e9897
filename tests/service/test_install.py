"""deploy/install.sh, always under another root."""

import os
import subprocess

import pytest

from support import ROOT, tool

GPSD = 'DEVICES=""\nGPSD_OPTIONS=""\nUSBAUTO="true"\n'
UNIT = "etc/systemd/system/spotfix.service"


@pytest.fixture
def root(tmp_path):
    (tmp_path / "pi os/etc/default").mkdir(parents=True)
    (tmp_path / "pi os/etc/default/gpsd").write_text(GPSD)
    return tmp_path / "pi os"


def install(root, *options, code=0):
    command = ["sh", ROOT / "deploy" / "install.sh", "--root", root, *options]
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    assert done.returncode == code, done.stderr
    return done.stdout + done.stderr


def tree(root):
    return {
        str(path.relative_to(root)): path.is_file() and path.read_bytes()
        for path in root.rglob("*")
    }


def test_a_dry_run_names_every_part_and_changes_nothing(root):
    before, said = tree(root), install(root, "--dry-run")
    for part in ("apt-get install", "pip install", "sysusers", "78-spotfix.rules", "USBAUTO", UNIT):
        assert part in said
    assert tree(root) == before
    install(root)
    installed = tree(root)
    assert "would delete" in install(root, "--remove", "--dry-run") and tree(root) == installed


def test_installing_twice_is_installing_once_and_removing_undoes_it(root):
    (root / "etc/apparmor.d").mkdir()
    (root / "etc/apparmor.d/usr.sbin.gpsd").touch()
    before = tree(root)
    install(root)
    once = tree(root)
    assert once["etc/default/gpsd"].endswith(b'USBAUTO="false"\n')
    assert b"/dev/pts/* rw," in once["etc/apparmor.d/local/usr.sbin.gpsd"]
    assert b"--gps auto" in once["etc/default/spotfix"]
    install(root)
    assert tree(root) == once
    install(root, "--remove")
    assert tree(root) == before


def test_systemd_takes_the_unit_and_the_user(root):
    install(root)
    enabled = [tool("systemctl"), "--root", root, "is-enabled", "spotfix"]
    assert subprocess.run(enabled, capture_output=True, text=True).stdout == "enabled\n"
    (root / "etc/group").write_text("dialout:x:20:\n")
    users = [tool("systemd-sysusers"), "--root", root, "--dry-run"]
    assert "spotfix" in subprocess.run(users, capture_output=True, text=True, check=True).stderr
    verify = [tool("systemd-analyze"), "verify", "--man=no", root / UNIT]
    complaints = subprocess.run(verify, capture_output=True, text=True).stderr.splitlines()
    assert [one for one in complaints if "spotfix" in one and "not executable" not in one] == []


def test_an_earlier_installation_keeps_its_settings_its_rule_and_its_map(root):
    kept = {
        "etc/default/spotfix": "OPTIONS=--gps gpsd\n",
        "etc/udev/rules.d/78-spotfix.rules": "# my modem\n",
        "var/lib/spotfix/area.map": "a map",
        "etc/default/gpsd": GPSD,
    }
    released = (ROOT / "tests/release/frozen/spotfix.service").read_text()
    for name, text in {**kept, UNIT: released}.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    install(root)
    assert {name: (root / name).read_text() for name in kept} == kept
    assert "spotfix serve" in (root / UNIT).read_text()
    assert (root / f"{UNIT}.before").read_text() == released
    install(root, "--remove")
    assert (root / "var/lib/spotfix/area.map").exists() and (root / "etc/default/spotfix").exists()
    install(root, "--remove", "--purge")
    assert not [path for path in tree(root) if "spotfix" in path]


def test_a_receiver_that_gpsd_was_given_stays_with_gpsd(root):
    (root / "etc/default/gpsd").write_text('DEVICES="/dev/ttyAMA0"\n')
    install(root)
    assert "--gps gpsd" in (root / "etc/default/spotfix").read_text()
    assert (root / "etc/default/gpsd").read_text() == 'DEVICES="/dev/ttyAMA0"\n'


def test_an_unknown_port_is_offered_and_sent_nothing(root):
    ours, theirs = os.openpty()
    os.set_blocking(ours, False)
    (root / "dev/serial/by-id").mkdir(parents=True)
    (root / "dev/serial/by-id/usb-Acme-if02").symlink_to(os.ttyname(theirs))
    assert "--port /dev/serial/by-id/usb-Acme-if02" in install(root)
    assert "The modem is at" in install(root, "--port", "/dev/serial/by-id/usb-Acme-if02")
    assert (root / "etc/default/spotfix").read_text().count("PORT=/dev/s") == 1
    with pytest.raises(BlockingIOError):
        os.read(ours, 1)
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize("options", [["--purge"], ["--port"], ["--port", "a b"], ["--fast"]])
def test_bad_usage_changes_nothing(root, options):
    before = tree(root)
    assert "install.sh: " in install(root, *options, code=2) and tree(root) == before
