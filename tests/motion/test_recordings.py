"""Motion files of every kind, `spotfix steps`, and trips with no cells."""

import zipfile

import pytest

from motion.made_up import as_csv, as_phyphox, drive, end_of, steps_of, turned_deg, walk
from spotfix import Gps, Scan, SpotfixError, Step
from spotfix_tools.cli.main import main
from spotfix_tools.inputs import ReadOptions, find_trips, read_events, read_steps
from support import real_data, spotfix

DRIVE, END = drive(rate_hz=10)
WALK = walk(rate_hz=25)
IMU = "time,ax,ay,az,gx,gy,gz"
START_MS = 1_714_564_800_000
SURVEY = "time,lat,lon,radio,mcc,mnc,area,cell,dbm,serving\n" + "".join(
    f"{1_714_564_800 + n},{48 + n / 1e4:.4f},11.5,LTE,1,1,1,7000,{-70 - n},1\n" for n in range(41)
)


@pytest.fixture
def save(tmp_path):
    def save(text, name="input.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    return save


def assert_same(steps, expected):
    steps = list(steps)
    assert len(steps) == len(expected)
    assert abs(end_of(steps) - end_of(expected)) < 0.2


@pytest.mark.parametrize(
    ("header", "factors"),
    [
        (IMU + ",speed", (1, 1, 1, 1)),
        ("Time,AX,AY,AZ,GX,GY,GZ,Speed (km/h)", (1, 1, 1, 3.6)),
        ("time_ms,acc_x,acc_y,acc_z,gyro_x,gyro_y,gyro_z,speed_mph", (1000, 1, 1, 1 / 0.44704)),
        (
            "t [s],ax [g],ay [g],az [g],gx [°/s],gy [°/s],gz [°/s],speed",
            (1, 1 / 9.80665, 57.29578, 1),
        ),
    ],
)
def test_sensor_csv_in_the_units_that_it_states(save, header, factors):
    assert_same(read_steps(save(as_csv(DRIVE, header, factors))), steps_of(DRIVE))


@pytest.mark.parametrize(
    "resaved",
    [
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: "My drive\n\n" + text.replace("\n", "\r\n\r\n"),
        lambda text: text.partition("\n")[2],
        lambda text: "\n".join([text.split("\n")[0], *text.split("\n")[:0:-1]]),
    ],
    ids=["decimal commas", "title", "no header", "newest first"],
)
def test_sensor_csv_as_people_save_it(save, resaved):
    assert_same(read_steps(save(resaved(as_csv(DRIVE)))), steps_of(DRIVE))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (as_csv(WALK, IMU, (1, 1 / 9.81, 1, 1)), "units look like g"),
        (as_csv(WALK, IMU, (1, 1670, 1, 1)), "raw counts"),
        (as_csv([one._replace(accel=(0, 0.1, 0)) for one in WALK], IMU), "with gravity"),
        (as_csv(walk(swing_deg=10), IMU, (1, 1, 57.3, 1)), "degrees a second"),
        (as_csv(DRIVE, factors=(1, 1, 57.3, 1)), "degrees a second"),
        (as_csv(DRIVE, factors=(1, 1, 1, 9)), "km/h or mph"),
        ("time,speed\n" + "".join(f"{n},110\n" for n in range(9)), "km/h or mph"),
        (as_csv(WALK[::5], IMU), "too low: 5 Hz"),
        (as_csv(DRIVE[::10]), "too low: 1 Hz"),
        (as_csv(WALK, IMU, (1000, 1, 1, 1)), "time is in seconds"),
        (as_csv(one._replace(time_ms=one.time_ms // 1000 * 1000) for one in DRIVE), "fractions"),
        (as_csv(WALK, "time,ax,ay"), "no column is named az"),
        (as_csv(WALK, "when,ax,ay,az"), "no column is named time"),
        (as_csv(WALK, "time,ax (LSB),ay (LSB),az (LSB)"), "unit of 'ax (LSB)' is unknown"),
        (as_csv(WALK, "time,gx,gy,gz"), "no accelerometer"),
        ("time,Distance (miles)\n1,7.47\n", "unit of 'Distance (miles)' is unknown"),
        (IMU + "\n", "no samples"),
        (SURVEY, "no steps"),
        ("a letter\n", "not steps CSV"),
    ],
    ids=lambda value: value[:20] if "\n" not in value else "",
)
def test_unfit_input_is_refused_with_its_cause(save, capsys, text, words):
    assert main(["steps", str(save(text))]) == 1
    printed = capsys.readouterr()
    assert not printed.out and "input.csv" in printed.err and words in printed.err


def test_a_sensor_that_sticks_later_is_a_note(save):
    stuck = [one._replace(accel=(0, 0, 0)) if 20e3 < one.time_ms < 30e3 else one for one in DRIVE]
    notes = []
    steps = list(read_steps(save(as_csv(stuck)), notes=notes))
    assert sum(step.distance_m for step in steps) == pytest.approx(522, abs=1)
    assert len(notes) == 1 and "some samples are left out" in notes[0]


@pytest.mark.parametrize("column", ["speed", "distance"])
def test_an_odometer_and_an_imu_in_two_files_make_steps_with_turns(save, column):
    factor = 1 if column == "speed" else 0.2
    rows = "".join(f"{one.time_ms / 1000},{one.speed_mps * factor}\n" for one in DRIVE[::2])
    files = save(as_csv(DRIVE, IMU), "imu.csv"), save(f"time,{column}\n{rows}", "wheel.csv")
    assert abs(end_of(read_steps(files)) - END) < 8


def test_recordings_that_each_count_from_zero_follow_one_another(save, tmp_path):
    for name in "ab":
        save(as_csv(WALK, IMU), f"walks/{name}.csv")
    assert sum(step.distance_m > 0 for step in read_steps(tmp_path / "walks")) in (108, 110)


@pytest.mark.parametrize("form", ["folder", "zip", "zipped folder", "files"])
def test_a_phyphox_export(save, tmp_path, form):
    files, given = as_phyphox(WALK), tmp_path / "walk"
    if "zip" in form:
        with zipfile.ZipFile(given, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in files.items():
                archive.writestr(name if form == "zip" else "My walk/" + name, text)
    else:
        paths = [save(text, "walk/" + name) for name, text in files.items()]
        given = paths[:2] if form == "files" else given
    steps = list(read_steps(given))
    assert sum(step.distance_m > 0 for step in steps) in (54, 55)
    assert turned_deg(steps) == pytest.approx(90, abs=1)
    assert START_MS < steps[0].time_ms < steps[-1].time_ms < START_MS + 40_000


def test_a_pause_in_phyphox_moves_the_later_steps(save, tmp_path):
    files = as_phyphox(WALK)
    files["meta/time.csv"] += '"PAUSE",2E1,1714564820.0,""\n"START",2E1,1714564920.0,""\n'
    for name, text in files.items():
        save(text, "walk/" + name)
    seconds = [(step.time_ms - START_MS) / 1000 for step in read_steps(tmp_path / "walk")]
    assert not [one for one in seconds if 20 < one < 120] and 135 < seconds[-1] < 140


@pytest.mark.slow
def test_a_cars_log_and_a_phones_are_joined_in_utc():
    folder = real_data("sensors", "car-austin")
    events = list(read_events(folder, ReadOptions(cells_optional=True)))
    steps = [event for event in events if isinstance(event, Step)]
    track = [event for event in events if isinstance(event, Gps)]
    assert list(read_steps([folder / "phone.csv", folder / "car.csv"])) == steps
    assert abs(steps[0].time_ms - 1_523_201_497_000) < 1000
    assert [event.time_ms for event in events] == sorted(event.time_ms for event in events)
    assert sum(step.distance_m for step in steps) == pytest.approx(3100, rel=0.02)
    late = [step for step in steps if step.time_ms > track[90].time_ms]
    # Over these 250 s, the gyro's own bias would add 170 degrees.
    assert turned_deg(late) == pytest.approx(track[-1].heading_deg - track[90].heading_deg, abs=20)


def test_samples_go_with_a_trip_as_steps_and_are_no_trip_themselves(save, tmp_path):
    later = [one._replace(time_ms=one.time_ms + START_MS) for one in WALK]
    trip, imu = save(SURVEY, "trips/a.csv"), save(as_csv(later, IMU), "trips/imu.csv")
    events = list(read_events(trip, ReadOptions(steps=[str(imu)])))
    assert sum(isinstance(event, Step) and event.distance_m > 0 for event in events) in (54, 55)
    assert sum(isinstance(event, Scan) for event in events) == 41
    assert find_trips([tmp_path / "trips"]) == [str(trip)]


def test_what_steps_prints_is_read_back_from_a_pipe(save):
    printed = spotfix("steps", "-", input=as_csv(DRIVE))
    assert printed.stdout.startswith("time,distance,heading,turn\n")
    assert_same(read_steps(save(printed.stdout)), steps_of(DRIVE))


def test_a_file_that_is_missing_is_named(tmp_path):
    with pytest.raises(SpotfixError, match=r"absent\.csv: cannot read it"):
        list(read_steps(tmp_path / "absent.csv"))
