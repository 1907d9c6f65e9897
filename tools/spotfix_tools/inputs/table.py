"""Delimited text as people save it, read row by row.

The separator, the header's place below any title, and the columns' order and letter case are found
from the content. Empty rows, comments and repeated headers are passed over.
"""

import csv
import itertools
import operator
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar

from spotfix_tools.inputs.source import Source
from spotfix_tools.inputs.values import BadValue, LostValue, from_hex, number, plain

MAX_TITLE_LINES = 50
_SEPARATORS = ",;\t|"
_MAX_LINES_IN_ROW = 8
# A file that opens with this many bad rows and no good one is not what its header says.
_HOPELESS_ROWS = 2000
_NOT_IN_NAMES = re.compile(r"\(.*?\)|\[.*?\]|[^a-z0-9]")

_IN_BRACKETS = re.compile(r"[(\[]\s*(\w+)\s*[)\]]")

T = TypeVar("T")
Getter = Callable[[list[str]], str]


def column_name(text: str) -> str:
    """The form in which names are compared: "Cell ID" and "cell_id (dec)" are "cellid"."""
    return _NOT_IN_NAMES.sub("", text[:100].lower())


def stated_unit(title: str) -> str:
    """Such as "km" for "Range [km]"; empty if the title has no word in brackets."""
    found = _IN_BRACKETS.search(title[:100].lower())
    return found[1].replace("hexadecimal", "hex") if found else ""


def split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return line.split(separator)


def header_of(line: str) -> tuple[str, list[str]]:
    """The separator and column names that a line has, if it is a header."""
    separator = max(_SEPARATORS, key=line.count)
    return separator, [column_name(field) for field in split(line, separator)]


class Columns:
    """The columns that a reader wants, in the order in which it gets them.

    `names` maps each to its other names, split by spaces and best first. A header must have those
    in `required`. One that is `merged` takes, in each row, the first known value under any of its
    names. `units` has, for a column, the factor that brings each unit that its title may state to
    the reader's, or None if there is none. `lookalikes` has a pattern for names that are not read
    but may be meant as a column, which gets a note if it is absent.
    """

    def __init__(
        self,
        names: Mapping[str, str],
        required: Sequence[str],
        *,
        merged: Sequence[str] = (),
        units: Mapping[str, Mapping[str, float | None]] | None = None,
        lookalikes: Mapping[str, str] | None = None,
    ) -> None:
        self.names = {
            name: [column_name(spelling) for spelling in (name, *others.split())]
            for name, others in names.items()
        }
        self.required = required
        self.merged = merged
        self.units = units or {}
        self.lookalikes = lookalikes or {}

    def places(self, name: str, header: Sequence[str]) -> list[int]:
        """Where `header` has the column, under each of its names, best first."""
        return [header.index(spelling) for spelling in self.names[name] if spelling in header]

    def find(self, header: Sequence[str]) -> dict[str, int]:
        """The place of each wanted column that `header` has."""
        return {name: found[0] for name in self.names if (found := self.places(name, header))}

    def missing(self, header: Sequence[str]) -> list[str]:
        return [name for name in self.required if not any(s in header for s in self.names[name])]


class Table:
    """The rows of `source` as tuples of text, one item per wanted column, "" where it is absent.

    `headerless` names the columns of a file that has no header, and `first_row` tells the row that
    such a file begins with. `rename` may mend the header's names. In a `ragged` table, a row may
    have more fields than the header. `line` is the number of the row last given.
    """

    def __init__(
        self,
        source: Source,
        columns: Columns,
        *,
        headerless: Sequence[str] | None = None,
        first_row: Callable[[str], bool] = lambda line: False,
        rename: Callable[[list[str]], list[str]] = list,
        ragged: bool = False,
    ) -> None:
        self.source = source
        self._ragged = ragged
        self.line, self._separator, self._titles = self._find_header(columns, headerless, first_row)
        self._header = [column_name(title) for title in self._titles]
        names = rename(self._header)
        self.present = columns.find(names)
        # Each row gains an empty field for the absent columns, and then the computed fields.
        self._computed: list[Getter] = []
        self._pick = operator.itemgetter(
            *(self._place(name, columns, names) for name in columns.names)
        )
        self._note_unread(columns, names)

    def title(self, name: str) -> str:
        """A wanted column's name as the file spells it; empty if it is absent."""
        return self._titles[self.present[name]].strip()[:60] if name in self.present else ""

    def _find_header(
        self, columns: Columns, headerless: Sequence[str] | None, first_row: Callable[[str], bool]
    ) -> tuple[int, str, list[str]]:
        head = []
        lines = (pair for pair in enumerate(self.source.peek_lines(), 1) if pair[1].strip())
        for at, line in itertools.islice(lines, MAX_TITLE_LINES):
            separator, names = header_of(line)
            if not columns.missing(names):
                return at, separator, split(line, separator)
            if headerless and first_row(line):
                return at - 1, separator, list(headerless)
            head.append((separator, names))
        if not any(any(names) for _, names in head):
            raise self.source.error("it is empty.")
        if headerless:
            return 0, max(head, key=lambda header: len(header[1]))[0], list(headerless)
        missing = min((columns.missing(names) for _, names in head), key=len)
        raise self.source.error(
            f"no column is named {' or '.join(missing)}. "
            f"It needs a header row with {', '.join(columns.required)}."
        )

    def _place(self, name: str, columns: Columns, names: list[str]) -> int:
        places = columns.places(name, names)[: None if name in columns.merged else 1]
        units = columns.units.get(name, {})
        getters: dict[str, Getter] = {}
        for place in places:
            title = self._titles[place].strip()[:60]
            unit = stated_unit(title)
            if unit == "hex":
                getters[title] = _from_hex(place, title)
            elif (factor := units.get(unit, 1)) is None:
                self.source.note(f"the column {title!r} is left out, as {name} is not in {unit}.")
            elif factor != 1:
                getters[title] = _scaled(place, title, factor)
            elif len(places) == 1:
                return place
            else:
                getters[title] = operator.itemgetter(place)
        if not getters:
            return len(names)
        self._computed.append(self._first_known(name, getters))
        return len(names) + len(self._computed)

    def _first_known(self, name: str, getters: Mapping[str, Getter]) -> Getter:
        """Takes the best column that has a value, and says so once if another differs."""
        noted = False

        def first_known(fields: list[str]) -> str:
            nonlocal noted
            texts = ((title, get(fields)) for title, get in getters.items())
            known = [pair for pair in texts if pair[1] and plain(pair[1]) not in (None, "-1")]
            if not noted and len(known) > 1 and plain(known[0][1]) != plain(known[1][1]):
                noted = True
                self.source.note(
                    f"{known[0][0]!r} and {known[1][0]!r} differ, first at line {self.line}; "
                    f"{known[0][0]!r} is read as {name}. If the other is meant, delete this one."
                )
            return known[0][1] if known else ""

        return first_known

    def _note_unread(self, columns: Columns, names: list[str]) -> None:
        """Name each column that is passed over where the user may think that it is read."""
        for name, first in self.present.items():
            twins = [title for title, other in zip(self._titles, names) if other == names[first]]
            if len(twins) > 1 and "hex" not in map(stated_unit, twins):
                read = self.title(name)
                self.source.note(f"{len(twins)} columns could be {name}; only {read!r} is read.")
        known = {spelling for spellings in columns.names.values() for spelling in spellings}
        for name, pattern in columns.lookalikes.items():
            if name in self.present:
                continue
            unread = (
                t for t, n in zip(self._titles, names) if n not in known and re.search(pattern, n)
            )
            if title := next(unread, "").strip()[:60]:
                self.source.note(f"the column {title!r} is not read. If it is {name}, name it so.")

    def read(self, parse: Callable[[tuple[str, ...]], T]) -> Iterator[T]:
        """`parse(row)` for each row. BadValue skips and counts the row; LostValue stops all."""
        source, separator, pick, width = self.source, self._separator, self._pick, len(self._header)
        lines = itertools.islice(enumerate(source.lines(), 1), self.line, None)
        blank = f' \t\0\x1a"{separator}'
        held: list[tuple[int, str]] = []
        any_good = False
        while numbered := held.pop() if held else next(lines, None):
            self.line, line = numbered
            start = line.lstrip(blank)
            if not start or start[0] == "#":
                continue
            fields = split(line, separator)
            try:
                if len(fields) != width:
                    fields = self._fit(line, fields, lines, held)
                fields.append("")
                for compute in self._computed:
                    fields.append(compute(fields))
                parsed = parse(pick(fields))
            except BadValue as bad:
                if header_of(line)[1] != self._header:
                    source.skip(self.line, bad.cause, bad.text)
                if not any_good and source.skipped_rows >= _HOPELESS_ROWS:
                    break
            except LostValue as lost:
                raise source.error(str(lost), self.line) from None
            else:
                any_good = True
                yield parsed
        if not any_good and source.skipped_rows:
            raise source.error(f"no row could be read: {'; '.join(source.describe_skipped())}.")

    def _fit(
        self,
        line: str,
        fields: list[str],
        lines: Iterator[tuple[int, str]],
        held: list[tuple[int, str]],
    ) -> list[str]:
        """Bring a row to the header's width. Lines read ahead in vain go back on `held`."""
        width = len(self._header)
        if len(fields) < width and line.count('"') % 2 and not held and not self._ragged:
            ahead = []
            for numbered in itertools.islice(lines, _MAX_LINES_IN_ROW):
                ahead.append(numbered)
                line += " " + numbered[1]
                whole = split(line, self._separator)
                if line.count('"') % 2 == 0 and len(whole) == width:
                    return whole  # a quoted field held line breaks
            held += reversed(ahead)
            raise BadValue("a quote is not closed")
        if len(fields) < width and self.source.ends_mid_line and not self._ragged:
            raise BadValue("the file ends in the middle of it")
        if not self._ragged and any(field.strip() for field in fields[width:]):
            raise BadValue("it has more fields than the header; is a decimal comma unquoted?")
        return fields[:width] + [""] * (width - len(fields))


def _from_hex(place: int, title: str) -> Getter:
    return lambda fields: from_hex(fields[place], title)


def _scaled(place: int, title: str, factor: float) -> Getter:
    def scaled(fields: list[str]) -> str:
        value = number(fields[place], title)
        return "" if value is None else f"{value * factor:.6f}"

    return scaled
