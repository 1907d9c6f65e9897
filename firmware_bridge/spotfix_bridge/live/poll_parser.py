"""The log parser, spared from reading again what the poller has just read."""

from collections.abc import Sequence

from spotfix.events import Event
from spotfix_bridge.parser import LogParser
from spotfix_bridge.parsing.readings import Cells
from spotfix_bridge.parsing.timeline import DATED
from spotfix_bridge.polling.exchange import Reply


class PollParser(LogParser):
    def read_poll(self, time_ms: int, lines: list[str], replies: Sequence[Reply]) -> list[Event]:
        """The events that a log of these lines, all with that stamp, would give."""
        readings = {id(line): reading for reply in replies for line, reading in reply.readings}
        commands = {reply.command for reply in replies}
        for line in lines:
            self._timeline.stamp(time_ms, DATED)
            reading = readings.get(id(line))
            if isinstance(reading, Cells):
                self._add_cells(reading)
            elif reading:
                self._replies.text = line
                self._add_gnss(reading)
            elif line == "OK":
                self._gatherer.end_reply()
            elif line in commands:
                self._gatherer.end_reply()
                self._note_command(line.upper().replace(" ", ""))
            else:
                self._read_line(0, line)
        return self.end_scan()
