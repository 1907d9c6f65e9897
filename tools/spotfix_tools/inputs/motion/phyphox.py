"""The clock of a phyphox export. Its tables count seconds of recording, and leave out pauses.

"event","experiment time","system time","system time text"
"START",0.000000000E0,1.714564800037E9,"2024-05-01 14:00:00.037 UTC+02:00"
"""

import bisect
import re

from spotfix_tools.inputs import values
from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.table import Columns, Table
from spotfix_tools.inputs.times import Clock

TIMES_FILE = "meta/time.csv"
# Tables with the same columns as the accelerometer's, which the phone has worked out from it.
DERIVED = re.compile("linear|gravity", re.IGNORECASE)
_NAMES = ("event", "experiment time", "system time")
_COLUMNS = Columns(dict.fromkeys(_NAMES, ""), required=_NAMES)


class ExperimentClock:
    def __init__(self, source: Source) -> None:
        def parse(row: tuple[str, ...]) -> tuple[str, int, int]:
            counted_s = values.number(row[1], "experiment time")
            if counted_s is None or abs(counted_s) > 1e8:
                raise values.BadValue("the experiment time is missing")
            return row[0].strip().upper(), round(counted_s * 1000), Clock().parse(row[2])

        rows = Table(source, _COLUMNS).read(parse)
        self._starts = sorted(row[1:] for row in rows if row[0] == "START") or [(0, 0)]

    def unix_ms(self, counted_ms: int) -> int:
        index = bisect.bisect_right(self._starts, counted_ms, key=lambda start: start[0])
        start_counted_ms, start_unix_ms = self._starts[max(index - 1, 0)]
        return start_unix_ms + counted_ms - start_counted_ms
