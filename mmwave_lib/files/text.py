"""A matrix from a text file, as MATLAB, NumPy, pandas and spreadsheets save it.

Messages count rows and columns from 1, as an editor shows them, with title and blank rows included.
"""

import csv
import re
import warnings
from collections import Counter

import numpy as np

from mmwave_lib.files.cells import could_be_thousands, is_complex, parse_number, tidy
from mmwave_lib.files.labels import Row, _check_row_labels, _data_columns, numbering, without_index, without_titles
from mmwave_lib.files.lines import decode, is_comment
from mmwave_lib.files.parts import paired_parts
from mmwave_lib.model.arrays import Complexes

_SPACED_COMPLEX = re.compile(r"(?<=\S) +([+-]) +(?=\S+[ijIJ]\)?(?: |$))")
_COMMON_FACTOR = re.compile(r"[ \t\"]*(\d[\d.,]*(?:[eE][+-]?\d+)?) *\*[ \t\",;]*")
_MAX_HEADINGS = 5  # lines above the data that may name its columns: units or a rule can come between


def parse_matrix(content: bytes) -> Complexes:
    """The matrix in a text file's bytes, without its titles, header and index, and with named parts joined."""
    text = tidy(decode(content)).rstrip("\x1a")
    numbered = dict(enumerate(text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), start=1))
    # MATLAB displays a common factor, such as `1.0e-03 *`, above a matrix.
    for number, line in numbered.items():
        if (found := _COMMON_FACTOR.fullmatch(line)) and (factor := parse_number(found[1])):
            return factor.real * _matrix(numbered | {number: ""}, text, factor_line=number)
    return _matrix(numbered, text)


def _matrix(numbered: dict[int, str], text: str, factor_line: int = 0) -> Complexes:
    lines = {number: line for number, line in numbered.items() if line.strip(" \t,;|\"'[]")}
    table = {number: line for number, line in lines.items() if not is_comment(line)}
    if not table:
        raise ValueError("it is empty: it has no rows of numbers")
    separator = _separator(list(table.values()))
    rows = without_titles([Row(number, _split(line, separator)) for number, line in table.items()], separator)
    if factor_line > rows[0].number:
        raise ValueError(f"row {factor_line} is a common factor below the first row of numbers: keep one matrix")
    _warn_of_empty_cells(numbered, rows, separator)
    width, is_real = _width(rows), not any(map(_has_imaginary_part, rows))
    above = [number for number in lines if number < rows[0].number][::-1][:_MAX_HEADINGS]
    headings = {number: _names(lines[number], separator, width) for number in above}
    for number, names in headings.items():
        if is_real and (parts := paired_parts(names, width, f"row {number}")):
            return _joined(rows, *parts, text, [""] * (width - len(names)) + names)
    rows, first_column = without_index(rows)
    has_labels, columns = first_column > 0, range(first_column, width)
    for number, names in headings.items():
        # R and pandas may give the index no name. A line with a bare number in it is a title.
        names = [""] * (has_labels and len(names) < width) + names
        if len(names) == width and all(parse_number(name) is None or name.isalpha() for name in names):
            delimited = bool(re.search("[,;|\t]", lines[number].strip(" ,;|\t")))
            columns = _data_columns(rows, columns, names, f"row {number}", delimited)
    first_column = columns.start
    if columns.stop < width:
        rows = [Row(number, cells[: columns.stop] + cells[width:]) for number, cells in rows]
    matrix = _numbers(rows, first_column)
    top, left = numbering(rows, first_column)
    _refuse_ambiguous(
        [Row(number, cells[first_column + left :]) for number, cells in rows[top:]], first_column + left, text
    )
    matrix = matrix[top:, left:]
    index = [cells[0] for _, cells in rows[top:]]
    if first_column and is_real and (parts := paired_parts(index, len(index), "column 1")):
        return _complex(matrix[parts[0]], matrix[parts[1]])
    if has_labels:
        _check_row_labels(rows[top:], 0)
    if separator == " " and matrix.shape[1] % 2 == 0 and _split_in_two(matrix):
        raise ValueError(
            f"row {rows[top].number}, columns 1 and 2 could be two numbers or the two parts of one: "
            "separate the entries with commas"
        )
    return matrix


def _warn_of_empty_cells(lines: dict[int, str], rows: list[Row], separator: str) -> None:
    """A spreadsheet saves a blank row as empty cells, and so does pandas a row of NaNs."""
    for number in range(rows[0].number, rows[-1].number):
        if separator != " " and set(lines[number]) == {separator}:
            message = (
                f"row {number} has only empty cells, and was dropped as blank. If it stands for an antenna that was "
                'not measured, fill it with nan: in pandas, save with na_rep="nan"'
            )
            warnings.warn(message, stacklevel=2)
            return


def _names(line: str, separator: str, width: int) -> list[str]:
    """The names in a header. One in a comment was typed by hand, and may have a separator of its own."""
    line = line.lstrip("#% ").replace(" (", "(").replace(" [", "[")
    return min((_split(line, each) for each in (separator, *",; ")), key=lambda names: abs(len(names) - width))


def _joined(rows: list[Row], real: list[int], imaginary: list[int], text: str, names: list[str]) -> Complexes:
    """The complex matrix whose parts are in these columns. Any other column has to be a label."""
    parts = {*real, *imaginary}
    blanked = [Row(number, [cell if k in parts else "0" for k, cell in enumerate(cells)]) for number, cells in rows]
    matrix = _numbers(blanked, 0)
    _refuse_ambiguous(blanked, 0, text)
    for column in sorted(set(range(matrix.shape[1])) - parts):
        if len({cells[column] for _, cells in rows}) > 1:
            _check_row_labels(rows, column, names[column])
    return _complex(matrix[:, real], matrix[:, imaginary])


def _complex(real: Complexes, imaginary: Complexes) -> Complexes:
    real.imag = imaginary.real
    return real


def _split(line: str, separator: str) -> list[str]:
    line = line.strip(" ").lstrip("[").rstrip("];" if separator != ";" else "]")
    if separator == " ":
        line = _SPACED_COMPLEX.sub(r"\1", line.replace("\t", " ").strip())
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells or [""]


def _separator(lines: list[str]) -> str:
    """Tabs, semicolons and bars are never part of a number. Commas and spaces can be, so they have to compete."""
    sample = [lines[len(lines) // 2], lines[-1]]
    for separator in "\t;|":
        if any(sum(map(bool, _split(line, separator))) > 1 for line in sample):
            return separator

    def share_of_numbers(separator: str) -> float:
        cells = [cell for line in sample for cell in _split(line, separator)]
        return sum(parse_number(cell) is not None for cell in cells) / len(cells)

    return max(", ", key=share_of_numbers)


def _has_imaginary_part(row: Row) -> bool:
    return any(is_complex(cell) and not cell.isalpha() and parse_number(cell) is not None for cell in row.cells)


def _width(rows: list[Row]) -> int:
    """The commonest number of cells in a row."""
    counts = Counter(len(cells) for _, cells in rows)
    return max(counts, key=lambda width: (counts[width], width))


def _numbers(rows: list[Row], first_column: int) -> Complexes:
    width = _width(rows)
    matrix = np.empty((len(rows), width - first_column), complex)
    for values, (number, cells) in zip(matrix, rows, strict=True):
        parsed = [parse_number(cell) for cell in cells[first_column:]]
        if None in parsed:
            column = first_column + parsed.index(None)
            found = f"{cells[column][:40]!r}, which is not a number" if cells[column] else "empty"
            raise ValueError(f"row {number}, column {column + 1} is {found}")
        if len(cells) != width:
            usual = next(row.number for row in rows if len(row.cells) == width)
            raise ValueError(
                f"row {number}, column {min(len(cells), width) + 1}: this row has {len(cells)} columns and "
                f"row {usual} has {width}, so the file is ragged or cut off. Write a missing value as nan"
            )
        values[:] = parsed
    return matrix


def _refuse_ambiguous(rows: list[Row], first_column: int, text: str) -> None:
    """Stop where the numbers parse but may not be the ones that were meant."""
    commas = [(number, k, cell) for number, cells in rows for k, cell in enumerate(cells) if "," in cell]
    if commas and (all(could_be_thousands(c) for *_, c in commas) or any("." in c for _, cells in rows for c in cells)):
        number, column, cell = commas[0]
        raise ValueError(
            f"row {number}, column {first_column + column + 1} is {cell!r}, whose comma could be a decimal mark or "
            "group thousands: save the file with decimal points and no grouping"
        )
    for number, cells in rows:
        for column, cell in enumerate(cells, start=first_column + 1):
            if cell.endswith(")") and not is_complex(cell) and "-" not in cell[:2]:
                raise ValueError(
                    f"row {number}, column {column} is {cell!r}, which a spreadsheet may mean as negative: "
                    "write real numbers without brackets"
                )
    number, last = rows[-1]
    others = [cell for _, cells in rows for cell in cells][:-1]
    if others and not text.endswith(("\n", "\r")) and not is_complex(last[-1]) and all(map(is_complex, others)):
        raise ValueError(
            f"row {number}, column {first_column + len(last)} is {last[-1]!r}, the only entry with no imaginary "
            "part, so the file looks cut off: if it is complete, end it with a line break"
        )


def _split_in_two(matrix: Complexes) -> bool:
    """Whether columns are by turns real and imaginary, as `1 +2i` comes out when spaces separate entries."""
    return bool(matrix.imag.any() and not matrix[:, ::2].imag.any() and not matrix[:, 1::2].real.any())
