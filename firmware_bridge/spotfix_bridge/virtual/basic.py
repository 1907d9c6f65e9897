"""The ordinary commands of V.250 and 3GPP 27.007, which every virtual modem takes.

Most only keep a setting. The identities are made up.
"""

import re

from spotfix_bridge.virtual.replies.text import IMSI

OK, ERROR = ["OK"], ["ERROR"]

# After the AT: an extended command up to its semicolon, a dial string, or a letter and a number.
_COMMAND = re.compile(r'[-+^#%$!*](?:"[^"]*"?|[^";])*|D.*|S\d+(?:\?|=\d*)|&?[A-Z]\d*|[^;]')
_SWITCHES = {"E": "1", "V": "1", "Q": "0"}
_IGNORED = re.compile(r"(?:[HLMPTX]|&[CDKSW])\d?")
# Each setting's value after a reset, and the answer to its test form.
_SETTINGS = {
    "+CMEE": ("1", "(0-2)"),
    "+CFUN": ("1", "(0,1,4),(0,1)"),
    "+CREG": ("2", "(0-2)"),
    "+CGREG": ("2", "(0-2)"),
    "+CEREG": ("2", "(0-2)"),
    "+C5GREG": ("2", "(0-2)"),
    "+CGATT": ("1", "(0,1)"),
    "+CGDCONT": ('1,"IP","internet"', '(1-16),"IP",,,(0-2),(0-4)'),
    "+CSCS": ('"IRA"', '("IRA","GSM","UCS2")'),
    "+CMGF": ("0", "(0,1)"),
    "+CSCA": ('"+447700900000",145', ""),
    "+CSMP": ("17,167,0,0", ""),
    "+CNMI": ("0,0,0,0,0", "(0-2),(0-3),(0,2),(0-2),(0,1)"),
    "+CLIP": ("0", "(0,1)"),
    "+CRC": ("0", "(0,1)"),
    "+CVHU": ("0", "(0,1)"),
    "+CTZU": ("0", "(0,1)"),
    "+IPR": ("115200", "(4800,9600,19200,38400,57600,115200,230400,460800,921600)"),
    "+IFC": ("0,0", "(0,2),(0,2)"),
}
_REGISTRATIONS = ("+CREG", "+CGREG", "+CEREG", "+C5GREG")
_IMEI = "001234567890127"
_STORAGE = "0,20,0,20,0,20"
_FIXED = {
    "+CGMR": ["1.0"],
    "+GMR": ["1.0"],
    "+CGSN": [_IMEI],
    "+GSN": [_IMEI],
    "+GCAP": ["+GCAP: +CGSM"],
    "+CPAS": ["+CPAS: 0"],
    "+CBC": ["+CBC: 0,100"],
    "+CLCC": [],
    "+CHUP": [],
}
_ON_THE_SIM = {
    "+CPIN?": ["+CPIN: READY"],
    "+CIMI": [IMSI],
    "+CCID": ["+CCID: 8900101012345678901"],
    "+CNUM": ['+CNUM: "","+447700900001",145'],
    "+CPMS?": ['+CPMS: "SM",0,20,"SM",0,20,"SM",0,20'],
}
_NAMES = ("+CGMI", "+CGMM", "+GMI", "+GMM")
_RANGES = {
    "+CSQ": "(0-31,99),(0-7,99)",
    "+CESQ": "(0-63,99),(0-7,99),(0-96,255),(0-49,255),(0-34,255),(0-97,255)",
    "+CPMS": '("SM","ME"),("SM","ME"),("SM","ME")',
    "+CPIN": "",
    "+CIMI": "",
    "+CCID": "",
    "+CNUM": "",
    "+CMGL": "(0-4)",
} | dict.fromkeys((*_FIXED, *_NAMES, "+CLAC"), "")
_OPERATOR_NAMES = {"0": "Virtual Network", "1": "Virtual"}


def split_commands(line: str) -> list[str]:
    """The commands of one line, each with its own AT, in capitals and unspaced outside quotes."""
    pieces = line[2:].split('"')
    pieces[::2] = [piece.upper().replace(" ", "") for piece in pieces[::2]]
    return ["AT" + command for command in _COMMAND.findall('"'.join(pieces))] or ["AT"]


def _allows(ranges: str, value: str) -> bool:
    """Whether the first parameter is in the first list of a test form."""
    first = value.partition(",")[0]
    if not ranges:
        return bool(first)
    for choice in ranges[1:].partition(")")[0].split(","):
        low, dash, high = choice.partition("-")
        if first == choice or (
            dash and first.isdigit() and int(low) <= int(first[:9]) <= int(high)
        ):
            return True
    return False


class Basic:
    """With `factory` settings it reports no location, no numeric operator and no error codes
    until it is told to, as most real modems do."""

    def __init__(self, model: str, factory: bool) -> None:
        self.has_sim = True
        self._model, self._factory = f"{model} (virtual)", factory
        self.settings: dict[str, str] = {}
        self.reset()

    def reset(self) -> None:
        function = self.settings.get("+CFUN", "1")
        self.settings = _SWITCHES | {name: value for name, (value, _) in _SETTINGS.items()}
        self.settings |= {"+COPS": "0" if self._factory else "2", "+CFUN": function}
        if self._factory:
            self.settings |= dict.fromkeys(("+CMEE", *_REGISTRATIONS), "0")
        self._subscribed: list[str] = []

    def frame(self, lines: list[str]) -> bytes:
        """A reply as it goes on the wire. Its last line is the result."""
        *text, result = lines
        verbose = self.settings["V"] == "1"
        data = "\r\n" * verbose + "\r\n".join(text) + "\r\n" if text else ""
        if self.settings["Q"] == "0":
            code = {"OK": "0", "ERROR": "4", "NO CARRIER": "3"}.get(result, result)
            data += f"\r\n{result}\r\n" if verbose else code + "\r"
        return data.encode()

    def registration_notices(self, registered: bool) -> list[str]:
        return [f"{name}: {1 if registered else 2}" for name in self._subscribed]

    def restyle(self, line: str) -> str:
        """A 3GPP report in the form that the settings ask for."""
        name, _, body = line.partition(": ")
        fields = body.split(",")
        if name in _REGISTRATIONS and self.settings[name] != "2" and len(fields) > 1:
            return f"{name}: {self.settings[name]},{fields[1]}"
        if name == "+COPS" and self.settings[name] != "2" and len(fields) > 2:
            fields[1:3] = self.settings[name], f'"{_OPERATOR_NAMES[self.settings[name]]}"'
            return f"{name}: {','.join(fields)}"
        return line

    def answer(self, command: str, operator: str) -> list[str]:
        """`operator` is the number of the network that it hears, if any."""
        command = command[2:]
        if command[:1] != "+":
            return self._answer_letter(command)
        name, _, value = command.partition("=")
        if command in _ON_THE_SIM or (name in ("+CPMS", "+CMGL") and value != "?"):
            lines = _ON_THE_SIM.get(command, [f"+CPMS: {_STORAGE}"] if name == "+CPMS" else [])
            return lines + OK if self.has_sim else self._error(10, "SIM not inserted")
        if name == "+COPS":
            return self._select_operator(value, operator)
        if value == "?":
            ranges = _SETTINGS[name][1] if name in _SETTINGS else _RANGES.get(name)
            return ERROR if ranges is None else [f"{name}: {ranges}"] * bool(ranges) + OK
        if command == "+CGATT?" and not operator:
            return ["+CGATT: 0", *OK]
        if command[-1] == "?" and command[:-1] in _SETTINGS:
            return [f"{command[:-1]}: {self.settings[command[:-1]]}", *OK]
        if name in _SETTINGS and _allows(_SETTINGS[name][1], value):
            return self._set(name, value)
        if command == "+CLAC":
            return ["AT" + name for name in sorted({*_SETTINGS, *_RANGES, "+COPS"})] + OK
        if command in _NAMES:
            return [self._model, *OK]
        return _FIXED[command] + OK if command in _FIXED else ERROR

    def _set(self, name: str, value: str) -> list[str]:
        self.settings[name] = value.partition(",")[0] if name == "+CFUN" else value
        if name in _REGISTRATIONS:
            others = [one for one in self._subscribed if one != name]
            self._subscribed = others if value == "0" else [*others, name]
        return OK

    def _error(self, code: int, words: str) -> list[str]:
        style = self.settings["+CMEE"]
        return ERROR if style == "0" else [f"+CME ERROR: {code if style == '1' else words}"]

    def _select_operator(self, value: str, operator: str) -> list[str]:
        if value == "?":
            names = '","'.join((*_OPERATOR_NAMES.values(), operator))
            heard = f'(2,"{names}")' if operator else ""
            return [f"+COPS: {heard},,(0-4),(0-2)", *OK]
        mode, style = [*value.split(","), ""][:2]
        if not _allows("(0-4)", mode) or (style and not _allows("(0-2)", style)):
            return ERROR
        self.settings["+COPS"] = str(int(style)) if style else self.settings["+COPS"]
        return OK

    def _answer_letter(self, command: str) -> list[str]:
        letter, digits = command[:1], command[1:]
        if letter in _SWITCHES and digits in ("", "0", "1"):
            self.settings[letter] = digits or "0"
        elif letter == "I" and len(digits) < 2:
            return [self._model, *OK]
        elif letter == "S" and command.endswith("?"):
            return [self.settings.get(command[:-1], "0").zfill(3), *OK]
        elif letter == "S" and "=" in command and len(command) < 9:
            register, _, self.settings[register] = command.partition("=")
        elif letter in ("D", "A"):
            return ["NO CARRIER"]
        elif command and not _IGNORED.fullmatch(command):
            return ERROR
        return OK
