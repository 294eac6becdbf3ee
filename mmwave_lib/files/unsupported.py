"""Files that hold something other than a channel that we read: what each is, and what to do with it."""

import json
import re
from collections.abc import Iterable
from itertools import pairwise

from mmwave_lib.files.cells import is_complex, parse_number

PYTORCH = (
    "it is a PyTorch file, which is a pickle and is never opened here: if you trust it, "
    "save its tensor with numpy.save('H.npy', torch.load(FILE).numpy(force=True))"
)
JSON = "it is JSON, which has no standard form for a complex array: load it in Python and save it with numpy.save"
PATH_LIST = (
    "it is a list of paths ({}), and not a channel, so there is nothing to estimate: "
    "to make a channel of it, use Sounding(...).response(Paths(...)) and numpy.save"
)
_SIGNATURES = {
    rb"\x80\x02\x8a\x0al\xfc\x9c": PYTORCH,
    rb"\x80[\x02-\x05]": "it is a Python pickle, never opened here: if you trust it, load it and use numpy.save",
    rb"Octave-1-[LB]": "it is in Octave's own binary format: save it with -v7",
    rb"\x1f\x8b": "it is compressed with gzip: unpack it first, or in Octave save it with -v7",
}
_QUANTITY = re.compile(
    r"(?<![a-z])(aoa|aod|doa|dod|zoa|zod|az(?:imuth)?|el(?:evation)?|zenith|theta|phi|angle|delay|toa|tau"
    r"|gain|power|amplitude|path ?loss)s?(?![a-z])"
)
_STRENGTHS = {"gain", "power", "amplitude", "pathloss", "path loss", "angle"}  # "angle" may be a phase


def refuse_by_signature(start: bytes) -> None:
    """Stop at a binary format that its first bytes give away."""
    for signature, message in _SIGNATURES.items():
        if re.match(signature, start):
            raise ValueError(message)


def is_json(text: str) -> bool:
    """Whether this is JSON, other than a real matrix typed between one pair of brackets, with a line for each row."""
    if not re.match(r"\s*[\[{]", text):
        return False
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        # It may be cut off, or have a record on each line. But a log may start with one record, and go on as text.
        is_header = re.match(r"\s*\{.*\}[ \t\r]*\n\s*[^\s{\[\]]", text)
        return bool(re.match(r'[\s\[]*\{\s*"', text)) and not is_header
    rows = [line for line in text.splitlines() if line.strip(" \t[],")]
    return not (all(isinstance(entry, int | float) for entry in value) and 1 < len(rows) < len(value))


def path_quantities(names: Iterable[str]) -> list[str]:
    """Those of these names that describe paths, if they cover two quantities, one of them an angle or a delay."""
    found = {name: match[1] for name in names if (match := _QUANTITY.search(name.lower()))}
    return list(found) if len(set(found.values())) > 1 and set(found.values()) - _STRENGTHS else []


def refuse_path_table(text: str) -> None:
    """Stop at a table whose header names columns of angles, delays and gains."""
    lines = [line.strip("#% ") for line in text[:8192].splitlines() if line.strip()]
    for head, row in pairwise(lines[:20]):
        for separator in (",", ";", r"\t", r"\|", r"\s+"):
            names, cells = ([cell.strip("\"' ") for cell in re.split(separator, line)] for line in (head, row))
            if len(names) == len(cells) and (found := path_quantities(names)):
                below = [cells[names.index(name)] for name in found]
                n_real = sum(parse_number(cell) is not None and not is_complex(cell) for cell in below)
                # A title such as "AoA 20, AoD 10" gives values, and names no columns.
                if n_real and not any(re.search(r"(?:^|[ =:])[+-]?\d", name) for name in names):
                    raise ValueError(PATH_LIST.format(", ".join(repr(name[:30]) for name in found[:6])))
