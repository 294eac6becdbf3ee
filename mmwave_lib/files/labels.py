"""Telling a table's titles, header and index from its data."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from mmwave_lib.files.cells import is_complex, is_integer, parse_number

_BROKEN_NUMBER = re.compile(r"#|[(+\-.\d][^a-df-hk-z]*$", re.IGNORECASE)
_IMAGINARY_PART = re.compile(r"\d ?[+-] ?\d[\d.,]*(?:e[+-]?\d+)? ?[ij]\b", re.IGNORECASE)
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
_NOT_AN_ANTENNA = re.compile(
    r"(?<![a-z])(sub.?carrier|tone|freq(uency)?|time(stamp)?|date|index|idx|id|packet|frame|sample|seq|rssi?"
    r"|snr|agc|noise|power|temp(erature)?|total|sum|mean|average|avg|median|std|min|max)s?(?![a-z])"
)
_STRAY = "which does not seem to hold channel values. Delete it, or if it does hold them, label it like the others"
_INDEX_WITH_GAPS = "If it numbers the rows, first add a row of nan for each number that it skips"


class Row(NamedTuple):
    """The cells of a line, and its number in the file."""

    number: int
    cells: list[str]


def without_titles(rows: list[Row], separator: str) -> list[Row]:
    """Drop the leading rows that are titles or column names. A row of data with a typo in it is neither."""
    width = max(len(cells) for _, cells in rows[-2:]) if len(rows) > 2 else len(rows[-1].cells)
    for start, (_, cells) in enumerate(rows):
        # A lone i, j or im is a column's name here, or a word of the title.
        numbers = [cell for cell in cells if parse_number(cell) is not None and cell.lower() not in ("i", "j", "im")]
        not_words = {"", *numbers}
        n_words = sum(cell not in not_words and not _BROKEN_NUMBER.match(cell) for cell in cells)
        if len(cells) == width:
            is_title = n_words > len(numbers) and (separator == " " or not numbers)
        else:
            is_title = n_words >= len(numbers)
        # Several complex numbers make a row of data, however they are wrapped or separated.
        if not is_title or any(map(is_complex, numbers)) or len(_IMAGINARY_PART.findall("|".join(cells))) > 1:
            return rows[start:]
    number, cells = rows[min(1, len(rows) - 1)]
    raise ValueError(f"it holds no numbers: row {number}, column 1 is {cells[0][:40]!r}")


def without_index(rows: list[Row]) -> tuple[list[Row], int]:
    """Drop a header that has a corner cell. Returns the rows, and the first column that may hold data."""
    (_, head), body = rows[0], rows[1:]
    if not body:
        return rows, 0
    index = [cells[0] for _, cells in body]
    named = all(parse_number(cell) is None or cell.isalpha() for cell in index) and any(index)
    unnamed_corner = parse_number(head[0]) is None
    plain_edges = not any(map(is_complex, head[1:])) and (named or not any(map(is_complex, index)))
    # The edges are labels only if they count, or differ in kind from the entries.
    labels = (
        _counts(head[1:]) or (_counts(index) and not head[0]) or any(is_complex(cell) for cell in body[0].cells[1:])
    )
    if unnamed_corner and plain_edges and labels:
        refuse_gaps(head[1:], f"row {rows[0].number}")
        refuse_gaps(index, _column_title(0, head[0]))
        return body, 1
    if len(head) == len(body[0].cells) - 1 and _counts(head) and (named or _counts(index)):
        return body, 1
    return rows, int(named and (unnamed_corner or head[0].isalpha()))


def _counts(cells: list[str]) -> bool:
    """Whether cells read 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(cells) > 1 and any(cells == [str(k + start) for k in range(len(cells))] for start in (0, 1))


def numbering(rows: list[Row], first_column: int) -> tuple[int, int]:
    """Whether the first row, and the first column, only number the others: 1 for yes."""
    head, index = rows[0].cells[first_column:], [cells[first_column] for _, cells in rows if cells[first_column:]]
    inner = [cell for _, cells in rows[1:] for cell in cells[first_column + 1 :]]

    def is_numbering(cells: list[str], where: str) -> int:
        if _counts(cells) and inner:
            integers = all(map(is_integer, inner))
            if any(map(is_complex, inner)) or (cells[0] == "0" and len(cells) > 2 and not integers):
                return 1
            if cells[0] == "1" and integers:
                return 0
        elif not (_evenly_spaced(cells) and any(map(is_complex, inner))):
            return 0
        raise ValueError(
            f"{where} reads {', '.join(cells[:3])}, ..., which could be labels or data: "
            f"delete it if it is labels, or write its first entry as {cells[0]}+0i if it is data"
        )

    top = is_numbering(head, f"row {rows[0].number}")
    return top, 0 if first_column else is_numbering(index, "column 1")


def _evenly_spaced(cells: list[str]) -> bool | None:
    """Whether three or more real numbers rise or fall in equal steps. None for any other cells."""
    values = [parse_number(cell) for cell in cells]
    if len(cells) < 3 or None in values or any(map(is_complex, cells)):
        return None
    steps = np.diff(np.array(values).real)
    return bool(steps[0] != 0 and np.allclose(steps, steps[0], rtol=0.02, atol=0))


def refuse_gaps(labels: list[str], where: str) -> None:
    """Refuse labels whose numbers do not run in equal steps: 0, 1, 2, 4, or bs0, bs1, bs2, bs4."""
    sequences = [list(zip(labels, labels, strict=True))]  # each is a list of (number, its label)
    for stem in (stem for stem, count in Counter(map(_stem, labels)).items() if count > 2 and stem[:1].isalpha()):
        family = [label for label in labels if _stem(label) == stem]
        varying = [each for each in zip(*map(_NUMBER.findall, family), strict=True) if len(set(each)) > 1]
        if len(varying) == 1 and not _number_a_matrix(list(varying[0])):
            sequences.append(list(zip(varying[0], family, strict=True)))
            if float(varying[0][0]) > float(varying[0][-1]) >= 0:
                raise ValueError(f"the labels in {where} fall from {family[0][:40]!r}: put them in rising order")
    for sequence in sequences:
        if _evenly_spaced(numbers := [number for number, _ in sequence]) is False:
            steps = np.diff(np.array([parse_number(number) for number in numbers]).real)
            place = int(np.argmax(np.abs(steps - np.sort(steps)[(len(steps) - 1) // 2])))  # the least usual step
            raise ValueError(
                f"the labels in {where} are not evenly spaced ({sequence[place + 1][1][:40]!r} follows "
                f"{sequence[place][1][:40]!r}), so entries may be missing, repeated or out of order. Sort them, "
                "and add a row or column of nan for each missing one. If nothing is missing, delete the labels"
            )


def _stem(label: str) -> str:
    return _NUMBER.sub("#", label).lower()


def _number_a_matrix(numbers: list[str]) -> bool:
    """Whether each of these numbers joins a row and a column, as in 11, 12, 21, 22."""
    rows, columns = {number[0] for number in numbers}, {number[1:] for number in numbers}
    return len(rows) > 1 and "" not in columns and len(rows) * len(columns) == len(numbers)


def _column_title(column: int, name: str) -> str:
    return f"column {column + 1} ({name[:40]!r})" if name else f"column {column + 1}"


def _strays(labels: list[str], by_meaning: bool = True) -> list[int]:
    """The places of the labels that do not name an antenna or subcarrier, as the others do.

    Such a label stands alone beside a numbered series, or, if `by_meaning`, is a known word such as "rssi" or "Total".
    """
    stems = Counter(map(_stem, labels))
    known = {stem for stem in stems if by_meaning and _NOT_AN_ANTENNA.search(stem)}
    series = {stem for stem, count in stems.items() if count > 1 and "#" in stem}
    known -= {stem for stem in known - series if "#" in stem}  # a title gives values, as in "SNR 20 dB"
    main = series - known or series  # rows may well be named time0, time1, ...
    odd = {stem for stem, count in stems.items() if stem in known or (series and count == 1)} - main
    return [place for place, label in enumerate(labels) if _stem(label) in odd]


def _check_row_labels(rows: list[Row], column: int, name: str = "") -> None:
    """Refuse a column of labels that shows a missing row, or a row that is not a measurement."""
    labels = [cells[column] for _, cells in rows]
    if strays := _strays(labels):
        raise ValueError(f"row {rows[strays[0]].number} is labelled {labels[strays[0]][:40]!r}, {_STRAY}")
    refuse_gaps(labels, _column_title(column, name))


def _data_columns(rows: list[Row], columns: range, names: list[str], where: str, delimited: bool) -> range:
    """These `columns`, less those at either edge that the header's `names` show to be labels. Others are refused.

    Unless the header is `delimited` by more than spaces, it may be a title that happens to have a word for each column.
    """
    below = [[cells[k] for _, cells in rows if k < len(cells)] for k in columns]
    real = [not any(map(is_complex, cells)) for cells in below]
    strays = _strays([names[k] for k in columns], delimited or len(set(real)) > 1)
    # Text is never data, and numbers in equal steps only count rows. Other numbers may show a gap, or be an antenna.
    labels = {k for k in strays if _counts(below[k]) or _evenly_spaced(below[k]) or not any(map(_is_number, below[k]))}
    data = [k for k in range(len(columns)) if k not in labels]
    for k in strays:
        if not data or data[0] <= k <= data[-1]:
            hint = f". {_INDEX_WITH_GAPS}" if real[k] and k == 0 else ""
            raise ValueError(f"{where} names {_column_title(columns[k], names[columns[k]])}, {_STRAY}{hint}")
    refuse_gaps([names[columns[k]] for k in data], where)
    return columns[data[0] : data[-1] + 1] if data else columns


def _is_number(cell: str) -> bool:
    return parse_number(cell) is not None
