import io

import numpy as np
import pandas as pd
import pytest

from mmwave_lib.files.text import parse_matrix
from mmwave_lib.model.channel import complex_normal


def saved(write):
    buffer = io.StringIO()
    write(buffer)
    return buffer.getvalue().encode()


WRITERS = {
    "savetxt": lambda m, f: np.savetxt(f, m),
    "savetxt, commas, header": lambda m, f: np.savetxt(f, m, delimiter=",", header="run 3, 28 GHz", footer="end"),
    "savetxt, bare header": lambda m, f: np.savetxt(f, m, delimiter="\t", header="Run 3", comments=""),
    "pandas": lambda m, f: pd.DataFrame(m).to_csv(f),
    "pandas, no index": lambda m, f: pd.DataFrame(m).to_csv(f, index=False),
    "pandas, no header": lambda m, f: pd.DataFrame(m).to_csv(f, header=False),
    "pandas, neither": lambda m, f: pd.DataFrame(m).to_csv(f, header=False, index=False),
    "pandas, named index": lambda m, f: pd.DataFrame(m).to_csv(f, sep=";", index_label="bs", decimal=","),
    "pandas, short header": lambda m, f: pd.DataFrame(m).to_csv(f, index_label=False),
    "pandas, names": lambda m, f: pd.DataFrame(m).add_prefix("tx").add_prefix("rx ", axis=0).to_csv(f, sep="\t"),
    "pandas, letters": lambda m, f: pd.DataFrame(m, columns=list("ghijklm")[: m.shape[1]]).to_csv(f, index=False),
    "pandas, positions": lambda m, f: pd.DataFrame(m, np.arange(len(m)) * 2.5).to_csv(f),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("real", [False, True])
def test_what_numpy_and_pandas_write_comes_back_exactly(rng, name, real):
    matrix = complex_normal(rng, (5, 4)).real if real else complex_normal(rng, (5, 4))
    assert np.array_equal(parse_matrix(saved(lambda file: WRITERS[name](matrix, file))), matrix)


def random_spelling(rng, matrix):
    """One of the many files that people would call this matrix."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    separator, unit, comma = pick(",", ";", "\t", " ", ", "), pick(*"ijIJ"), pick(False, False, True)
    wrap, gap, digits = pick("{}", "({})", '"{}"'), pick("", "", " "), pick(".17g", ".17e", ".17E")
    if comma and "," in separator:
        wrap = '"{}"'

    def cell(z):
        text = f"{z.real:{digits}}{gap}{'-' if z.imag < 0 else '+'}{gap}{abs(z.imag):{digits}}{unit}"
        return wrap.format(text.replace(".", ",") if comma else text)

    ending = pick("", "", separator)
    lines = [separator.join(map(cell, row)) + ending for row in matrix]
    for _ in range(pick(0, 0, 1, 3)):
        lines.insert(rng.integers(len(lines) + 1), pick("", "  ", separator * 3))
    title = pick(
        [],
        ["Channel no. 3"],
        ["Kanalmessung München, 28 GHz" + separator * 2],
        [f"sep={separator}"],
        ["2026-01-05 run"],
    )
    newline = pick("\n", "\r\n", "\r")
    text = newline.join(title + lines) + pick("", newline)
    return text.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"))


def test_every_spelling_gives_the_same_matrix(rng):
    for _ in range(1000):
        matrix = complex_normal(rng, tuple(rng.integers(2, 7, 2))) * 10.0 ** rng.integers(-12, 12)
        content = random_spelling(rng, matrix)
        assert np.array_equal(parse_matrix(content), matrix), content


def test_a_spoilt_cell_is_always_located(rng):
    for _ in range(400):
        cells = [[f"{z:.4f}" for z in row] for row in complex_normal(rng, tuple(rng.integers(2, 6, 2)))]
        row, column = rng.integers(len(cells)), rng.integers(len(cells[0]))
        cells[row][column] = rng.choice(["abc", "1.2.3", "1+2", "#N/A", "", "--1"])
        separator = rng.choice([",", ";", "\t"])
        with pytest.raises(ValueError, match=f"row {row + 1}, column {column + 1}"):
            parse_matrix("\n".join(map(separator.join, cells)).encode())


@pytest.mark.parametrize("first", ["{1+2j},{3-4j},{5+6j}", "z=1+2i,z=3-4i,z=5+6i", "1+2j;3-4j;5+6j", "1+2j 3-4j 5+6j"])
def test_a_first_row_in_another_spelling_is_not_dropped_as_a_header(first):
    with pytest.raises(ValueError, match="row 1, column 1"):
        parse_matrix((first + "\n1+1j,2+2j,3+3j" * 3).encode())


def test_random_bytes_never_raise_anything_but_a_message(rng):
    alphabet, refused = np.frombuffer(b'0123456789+-.,;ij() \t\n\n"e#\xff', np.uint8), 0
    for _ in range(3000):
        try:
            assert parse_matrix(rng.choice(alphabet, rng.integers(30)).tobytes()).ndim == 2
        except ValueError as error:
            assert "row" in str(error) or "column" in str(error), error
            refused += 1
    assert refused > 1000


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1+2i,-0.5-1e-05i\n0+3i,4+0i\n", [[1 + 2j, -0.5 - 1e-5j], [3j, 4]]),
        ("i;-i\n3+i;2,5\n", [[1j, -1j], [3 + 1j, 2.5]]),
        ("(1+-2j) (3+4j)\n(5+6j) (7+8j)\n", [[1 - 2j, 3 + 4j], [5 + 6j, 7 + 8j]]),
        ("   1.0 + 2.0i  -3.0 - 4.0i\n  −5.0 + 6.0i   7.0 + 8.0i\n", [[1 + 2j, -3 - 4j], [-5 + 6j, 7 + 8j]]),
        ("[1+2i, 3;\n 4, 5*i]\n", [[1 + 2j, 3], [4, 5j]]),
        ("（1+2j）,（3＋4j）\n(5+6j)，７\n", [[1 + 2j, 3 + 4j], [5 + 6j, 7]]),
        ("1,2,3\n4,5,6\n", [[1, 2, 3], [4, 5, 6]]),
        ("0,125;1,250\n2,500;3,750\n", [[0.125, 1.25], [2.5, 3.75]]),
        (";1;2\n1;1+i;2i\n2;3;4-i\n", [[1 + 1j, 2j], [3, 4 - 1j]]),
        ("Run 7\n1.5 2 0\n3 4 0\n", [[1.5, 2, 0], [3, 4, 0]]),
        (",0.5,7.5\n0,1.5,2\n1,3,4\n", [[1.5, 2], [3, 4]]),
        ("NaN+NaNi,1+0i\n2+0i,3+0i\n", [[complex(np.nan, np.nan), 1], [2, 3]]),
    ],
)
def test_spellings_by_hand(text, expected):
    np.testing.assert_array_equal(parse_matrix(text.encode()), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n\n", "empty"),
        ("name,city\nann,rome\n", "no numbers: row 2, column 1 is 'ann'"),
        ("title\n\n1+i,2,3\n4,5\n6,7,8\n", "row 4, column 3.*ragged"),
        ("1+i,2\n4,5,6\n6,7,8\n", "row 1, column 3.*ragged"),
        ("1,2,3\n4,5,6,7\n8,9,1\n", "row 2, column 4.*ragged"),
        ("abc,2.5,3.5\n4.5,5.5,6.5\n7.5,8.5\n", "row 1, column 1 is 'abc'"),
        ("1+2i,3+4i\n5+6i,7.2", "row 2, column 2.*cut off"),
        ("#N/A,#N/A\n1.5,2\n3,4\n", "row 1, column 1 is '#N/A'"),
        ("1.5,(2.5)\n3,4\n", "row 1, column 2.*negative"),
        ("10,20,30\n1+i,2+i,3+i\n4+i,5+i,6+i\n", "row 1 reads 10, 20, 30.*labels or data"),
        (",0,1\n0,1+i,2+i\n1,3+i,4+i\n5,5+i,6+i\n", "labels in column 1 are not evenly spaced"),
        (",0,2,1\n0,1+i,2+i,i\n1,3+i,4+i,i\n", "labels in row 1 are not evenly spaced"),
        ("0,1,2\n5,3,4\n7,1,2\n", "labels or data"),
        ("1,234;2,500\n3,100;7\n", "row 1, column 1.*thousands"),
        ("1,5;2.5\n3;4\n", "thousands"),
        ("1.5 +2i 3 -4i\n5 +6i 7 +8i\n", "two parts of one"),
        ("\x01\x02binary", "neither text"),
    ],
)
def test_a_doubtful_file_gets_its_cause(text, message):
    with pytest.raises(ValueError, match=message):
        parse_matrix(text.encode())
