"""What `qmicli --nas-get-cell-location-info` and `uqmi --get-cell-location-info` print.

Both list one QMI message, as labels and values in the same order. uqmi's lists of cells have no
names, which is not valid JSON, so both are read as a stream of labels.
"""

from spotfix.events import Cell
from spotfix_bridge.parsing.fields import checked, number, read_cell, scaled
from spotfix_bridge.parsing.readings import Cells, Context

_COMMAND = "qmi"
_TA_STEPS_A_MS = 1920  # a step is 16 Ts, and a millisecond 30,720 Ts
# The radio of each section, and whether its first cell is the serving one.
_SECTIONS = {
    "geran info": ("GSM", True),
    "umts info": ("UMTS", True),
    "intrafrequency lte info": ("LTE", True),
    "5gnr cell information": ("NR", True),
    "nr5g cell information": ("NR", True),
    "interfrequency lte info": ("LTE", False),
    "umts info neighboring lte": ("LTE", False),
    "lte info neighboring wcdma": ("UMTS", False),
    "lte info neighboring gsm": ("GSM", False),
    "neighboring geran cell": ("GSM", False),
    "neighboring geran": ("GSM", False),
    "cdma info": ("", False),
}
_FIELDS = {
    "plmn": "plmn",
    "location area code": "area",
    "tracking area code": "area",
    "enodeb id": "mast",
    "cell id": "cell",
    "global cell id": "cell",
    "channel": "channel",
    "geran absolute rf channel number": "channel",
    "utra absolute rf channel number": "channel",
    "eutra absolute rf channel number": "channel",
    "base station identity code": "code",
    "network color code": "ncc",
    "base station color code": "bcc",
    "primary scrambling code": "code",
    "physical cell id": "code",
    "timing advance": "ta",
}
# A cell is complete at its level.
_LEVELS = {
    "GSM": ("rx level", "rssi"),
    "UMTS": ("rscp", "cpich rscp"),
    "LTE": ("rsrp",),
    "NR": ("rsrp",),
}


def _whole(value: str) -> str:
    return value[:-2] if value.endswith(".0") else value


def _pairs(text: str) -> list[tuple[str, str]]:
    """Labels and values, from `RSRP: '-95.1' dBm` or from `"rsrp": -95.1, "rssi": -64`."""
    if "'" in text:
        value = text.split("'")[1].partition(" ")[0].replace(",", ".")  # a locale's decimal comma
        return [(text.partition(":")[0].lower(), value if value[-1:].isdigit() else "")]
    if '"' not in text and ":" not in text.rstrip(":"):
        return [(text.lower().partition("[")[0].strip(" :"), "")]
    pairs = [piece.partition(":") for piece in text.replace("{", ",").split(",")]
    return [
        (one.strip(' \t"').replace("_", " "), _whole(two.strip(' \t}]"'))) for one, _, two in pairs
    ]


class _Report:
    def __init__(self) -> None:
        self._radio, self._serves = "", False
        self._values: dict[str, str] = {}  # of the cell under way
        self._serving: Cell | None = None
        self._nr: Cell | None = None
        self._nr_channel = ""

    def read(self, text: str, context: Context) -> Cells | None:
        line, is_used = Cells(_COMMAND, []), False
        for label, value in _pairs(text):
            is_used |= self._take(label, value, line)
        return line if is_used else None

    def _take(self, label: str, value: str, line: Cells) -> bool:
        if label in _SECTIONS:
            self._radio, self._serves = _SECTIONS[label]
            self._values = {}
            if self._serves and self._radio == "NR":
                self._values["channel"], line.key = self._nr_channel, line.key or "qmi nr"
            elif self._serves:
                line.key = "qmi serving"
        elif label == "5gnr arfcn":  # qmicli gives it before its cell, and uqmi after
            self._nr_channel = value
        elif label == "arfcn" and self._nr:
            self._nr.channel = read_cell("NR", "channel", [value]).channel
        elif not self._radio:
            return False
        elif label in _FIELDS:
            self._values[_FIELDS[label]] = value
        elif label == "serving cell id" or label in _LEVELS[self._radio]:
            line.cells.append(self._finish_cell(label, value))
        else:
            return self._amend_serving(label, value)
        return True

    def _finish_cell(self, label: str, value: str) -> Cell:
        values, self._values = self._values, {"channel": self._values.get("channel", "")}
        if label == "serving cell id":  # it is the PCI, and the level is in the list below
            values["code"] = self._values["own"] = value
        elif self._serves and self._radio == "LTE":
            raise ValueError("the list comes before the serving cell, as if it was sorted")
        elif label == "rx level":
            values["dbm:rxlev"] = value
        else:  # qmicli prints one of its levels as if it had no sign
            values["dbm"] = str(int(value) - 0x10000) if value.isdigit() else value
        own = values.pop("own", None)
        if own is not None:
            self._values["own"] = own
        mast, ncc, bcc = [number(values.pop(name, "")) for name in ("mast", "ncc", "bcc")]
        plmn = values.get("plmn", "")
        if len(plmn) == 6:  # in the order of its bytes, with the MNC's last digit first
            values["plmn"] = plmn[:3] + plmn[4:] + plmn[3]
        names = list(values)
        if mast is not None:
            values["cell"] = str(mast * 256 + int(values.get("cell", "")))
        if ncc is not None and bcc is not None:
            names.append("code")
            values["code"] = str(8 * ncc + bcc)
        serving = self._serves or (own is not None and own == values.get("code"))
        cell = read_cell(self._radio, " ".join(names), [values[name] for name in names], serving)
        if self._serves and self._radio == "NR":
            self._nr = cell
        elif self._serves:
            self._serving = cell
        self._serves = False
        return cell

    def _amend_serving(self, label: str, value: str) -> bool:
        """These come last of all."""
        serving = self._serving
        if not serving or not value:
            return False
        if label == "umts cell id" and serving.radio == "UMTS":  # all 28 bits, where it had 16
            serving.cell = number(value)
        elif label == "lte timing advance" and serving.radio == "LTE":  # microseconds
            serving.ta = (scaled(value, 0) * _TA_STEPS_A_MS + 500) // 1000
        else:
            return False
        checked(serving)
        return True


def read(prefix: str, text: str, context: Context) -> Cells | None:
    report = _Report()
    line = Cells(_COMMAND, [], "qmi heading") if text[0] in "Ss" else report.read(text, context)
    if line:
        context.follow = report.read
    return line
