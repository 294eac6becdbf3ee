import errno
import io
import tracemalloc

import h5py
import numpy as np
import pandas as pd
import pytest

from mmwave_lib.files import lines
from mmwave_lib.files.cells import parse_number
from mmwave_lib.files.read import read_channels
from mmwave_lib.files.text import parse_matrix
from mmwave_lib.model.channel import complex_normal
from tests.helpers import ROOT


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


@pytest.mark.filterwarnings("ignore:row .* has only empty cells")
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


@pytest.mark.filterwarnings("ignore:row .* has only empty cells")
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
        ("```csv\n1+i,2\n3,4\n```\n", [[1 + 1j, 2], [3, 4]]),
        ("re10,im10,re8,im9,im8,re9\n1,2,3,4,5,6\n", [[3 + 5j, 6 + 4j, 1 + 2j]]),
        ("I-1,Q-1,I-2,Q-2\n1,2,3,4\n", [[1 + 2j, 3 + 4j]]),
        ("re11,re21,re12,re22,im11,im21,im12,im22\n1,2,3,4,0,0,0,1\n", [[1, 2, 3, 4 + 1j]]),
        ("re,im,re,im\n1,2,3,4\n", [[1 + 2j, 3 + 4j]]),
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


NAMES = [
    ("re{}", "im{}"),
    ("H{}_real", "H{}_imag"),
    ("Re(h{})", "Im(h{})"),
    ("REAL{}", "IMAGINARY{}"),
    ("rE_{}", "iM_{}"),
    ("antRe{}", "antIm{}"),
    ("hreal[{}]", "himag[{}]"),
    ("I{}", "Q{}"),
    ("rx{}.i", "rx{}.q"),
    ("H{}_r", "H{}_i"),
    ("real", "imag"),
    ("Re", "Im"),
]


@pytest.mark.parametrize("names", NAMES, ids=str)
@pytest.mark.parametrize("n_columns", [1, 3])
def test_columns_named_as_parts_are_joined(rng, names, n_columns):
    matrix = complex_normal(rng, (5, n_columns))
    header = np.array([name.format(k) for k in range(n_columns) for name in names])
    by_turns = np.arange(2 * n_columns)
    for order in (by_turns, np.r_[by_turns[::2], by_turns[1::2]], np.r_[by_turns[1::2], by_turns[::2]]):
        table = pd.DataFrame(matrix.view(float)[:, order], columns=header[order])
        swept = table.set_index(28e9 + 120e3 * np.arange(5)).rename_axis("freq (Hz)").reset_index()
        files = [
            table.to_csv(index=False),
            table.to_csv(index_label=False),
            "Run 3\n" + swept.to_csv(sep=";", decimal=","),
            table.assign(site="hall", snr=20).to_csv(index=False, sep="\t"),
        ]
        for delimiter, between in ("  ", ",,", ", ", " ,"):
            buffer = io.StringIO()
            np.savetxt(buffer, swept, delimiter=delimiter, header=between.join(swept.columns) + "\nvolts")
            files.append(buffer.getvalue())
        for text in files:
            assert np.array_equal(parse_matrix(text.encode()), matrix), text
        assert np.array_equal(parse_matrix(table.T.to_csv().encode()), matrix.T)


def test_the_measured_table_of_parts_gives_its_two_paths(found):
    file = ROOT / "tests/data/measured/re_im_columns.csv"
    (paths,), err = found(file, "--axes 1 --subcarriers 0 --subcarrier-spacing 312.5e3")
    assert [path["aoa_deg"] for path in paths] == pytest.approx([20, -35], abs=0.1) and "warning" not in err
    assert [path["delay_ns"] for path in paths] == pytest.approx([40, 230], abs=0.5)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("re0,im0,re1,im1,re2,x", "row 1 has 1 real and 0 imaginary parts to go with 're2'"),
        ("re0,im0,re1,im1,re2,im3", "1 real and 0 imaginary parts to go with 're2'"),
        ("re0,re1,re2,re3,re4,re5", "1 real and 0 imaginary"),
        ("I0,Q0,I1,Q1,Q2,Q3", "0 real and 1 imaginary parts to go with 'Q2'"),
        ("re0,im0,re0,im0,re1,im1", "2 real and 2 imaginary parts to go with 're0'"),
        ("re0,im0,re1,im1,re3,im3", "labels in row 1 are not evenly spaced"),
        ("re_im,im_re,re0,im0,re1,im1", "'re_im'"),
        ("# re im", "2 names for 6 columns"),
        ("re0,im0,re1,im1,rssi,snr", r"column 5 \(.rssi.\) are not evenly spaced"),
        ("mag0,phase0,mag1,phase1,mag2,phase2", "magnitudes and phases"),
        ("# f t S11_dB S11_deg S21_dB S21_deg", "magnitudes and phases"),
    ],
)
def test_a_doubtful_header_gets_its_cause(rng, header, message):
    with pytest.raises(ValueError, match=message):
        parse_matrix(saved(lambda f: np.savetxt(f, rng.random((4, 6)), delimiter=",", header=header, comments="")))


def test_a_list_of_entries_is_not_read_as_one_column():
    with pytest.raises(ValueError, match="column 1.*repeated"):
        parse_matrix(b"i,j,re,im\n0,0,1.5,2\n0,1,3,4\n1,0,5,6\n1,1,7,8\n")


@pytest.mark.parametrize("title", ["Messung im Labor", "# the real channel", "Phase two", "i,ii,iii", "q,r,s"])
def test_a_title_that_holds_such_a_word_is_only_a_title(title):
    assert parse_matrix(f"{title}\n1.5,2,3\n7,5,6\n".encode()).tolist() == [[1.5, 2, 3], [7, 5, 6]]


@pytest.mark.parametrize("shape", [(3276, 4), (65536, 1), (2, 3276)])
def test_a_whole_carrier_loads(rng, tmp_path, shape):
    matrix = complex_normal(rng, shape)
    np.savetxt(tmp_path / "h.csv", matrix, delimiter=",")
    band = int(np.argmax(shape))
    assert np.array_equal(
        read_channels(tmp_path / "h.csv", axes=1 - band, subcarriers=band)[:, 0], np.moveaxis(matrix, band, 1)
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("row", ["1+2i,3,4\n", "1,5;2,5;3;\r\n", "1 + 2i  3 - 4i  5\r", "1\t2\t3\n"])
def test_a_table_is_refused_at_the_line_that_passes_the_limit(tmp_path, monkeypatch, row, encoding):
    monkeypatch.setattr(lines, "MAX_CELLS", 30)
    (file := tmp_path / "h.csv").write_bytes((row * 10).encode(encoding))
    assert read_channels(file).shape == (10, 3)
    file.write_bytes((row * 400_000).encode(encoding))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="row 11 takes it past the limit of 30 cells"):
            read_channels(file)
        assert tracemalloc.get_traced_memory()[1] < file.stat().st_size / 2
    finally:
        tracemalloc.stop()


LONG = 300_000  # A pattern of quadratic time would not finish.
OCTAVE = "# name: H\n# type: matrix\n# rows: 1\n# columns: 2\n"
LONG_TEXTS = {
    "row 2, column 2 is 300,001 characters long": "1,2\n3," + "1" * LONG + "x\n",
    "row 1 is over 1,000,000 characters": "1," * 2 * LONG,
    "row 1, column 1 is .a.": "a,1,1," * (LONG // 5),
    "entry of over 1,000 characters": OCTAVE + "1 " + "1" * LONG + "\n",
    "has 1 numbers": OCTAVE + "1\n# name: G" + "\n" * LONG,
    "found 'H'": "# name: H\n# type: a" + " " * LONG + "b\n",
    "start with its sides": f"# name: H\n# type: matrix\n# ndims: {LONG}\n" + "99 " * LONG + "\n",
    "it is empty": "[\n" * 5000,
}


@pytest.mark.parametrize("message", LONG_TEXTS)
def test_long_text_gets_its_cause(tmp_path, monkeypatch, message):
    monkeypatch.setattr(lines, "MAX_LINE_LENGTH", 10**6)
    (tmp_path / "h.txt").write_text(LONG_TEXTS[message])
    with pytest.raises(ValueError, match=message):
        read_channels(tmp_path / "h.txt")


def test_a_long_cell_is_judged_without_backtracking():
    assert parse_number("1" * LONG + "x") is parse_number("1" + " " * LONG + "1") is None


def test_a_want_of_memory_is_not_called_damage(tmp_path, monkeypatch):
    def fail(*arguments, **options):
        raise OSError(errno.ENOMEM, "no room")

    np.save(tmp_path / "h.npy", np.eye(2))
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file.create_dataset("H", data=np.eye(2), compression="gzip")
    monkeypatch.setattr(np, "load", fail)
    monkeypatch.setattr(h5py.Dataset, "__getitem__", fail)
    with pytest.raises(ValueError, match="damaged"):  # while there is room, HDF5's failure has another cause
        read_channels(tmp_path / "h.h5")
    monkeypatch.setattr("mmwave_lib.files.hdf5._CHUNK_COPIES", 2**52)
    for name in ("h.npy", "h.h5"):
        with pytest.raises(ValueError, match="fit in memory"):
            read_channels(tmp_path / name)


def test_a_row_of_empty_cells_inside_the_table_is_dropped_with_a_warning(rng, recwarn):
    matrix = complex_normal(rng, (6, 4))
    parse_matrix(saved(lambda file: pd.DataFrame(matrix).to_csv(file, index=False)) + b",,,\n")
    assert not recwarn
    matrix[2] = np.nan
    with pytest.warns(UserWarning, match="row 4 has only empty cells"):
        found = parse_matrix(saved(lambda file: pd.DataFrame(matrix).to_csv(file, index=False)))
    np.testing.assert_array_equal(found, np.delete(matrix, 2, axis=0))
