"""Which columns of a table are the real and imaginary parts of complex entries, told from their names."""

import re

from mmwave_lib.files.labels import _number_a_matrix, refuse_gaps

# The words for the two parts. Single letters name much else, so they count only when most names have one.
_WORDS = ("real|re|in.?phase", "imaginary|imag|img|im|quadrature")
_LETTERS = [("i", "q"), ("r", "i")]
_POLAR = ("magnitude|mag|amplitude|ampl?|abs|modulus|gain|db", "phase|pha?|angle|ang|arg|deg|rad")
_MOST_LABELS = 2  # such as an index and a frequency, beside a single pair
_NEW_WORD = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")

_Stem = tuple[str, ...]  # the words and numbers of a name, less its word for the part
_Columns = dict[int, _Stem]


def paired_parts(names: list[str], width: int, where: str) -> tuple[list[int], list[int]] | None:
    """The places of the real parts among `width` columns, and of the imaginary part of each. None if none is named.

    One name too few means that the index has none, as R and pandas may write it.
    """
    fits = len(names) in (width, width - 1)
    if len(names) == width - 1:
        names = ["", *names]
    for words in (_WORDS, *_LETTERS, _POLAR):
        first, second = (_named(names, word) for word in words)
        n_parts, both = len(first | second), bool(first and second)
        most = 2 * n_parts > len(names) or (fits and len(names) <= n_parts + _MOST_LABELS * both)
        # A title may hold such a word by chance. Only a header that fits and spells a part out needs less evidence.
        if not ((both or most) if words is _WORDS and fits else (both and most)):
            continue
        if words is _POLAR:
            raise ValueError(
                f"{where} names magnitudes and phases, which may be linear or dB, and degrees or radians: "
                "save magnitude * exp(1j * phase), or its two parts under names such as re0, im0"
            )
        if not fits:
            raise ValueError(
                f"{where} names real and imaginary parts, but has {len(names)} names for {width} columns: "
                "give each column one name, such as re0, im0, re1, im1"
            )
        return _pairs(names, first, second, where)
    return None


def _named(names: list[str], word: str) -> _Columns:
    """The names that hold this word, as in re0, H1_real, Re(h1), realH or Hre."""
    pattern = re.compile(rf"(?<![a-z])(h|csi|)(?:{word})(?:part)?(h|)(?![a-z])")
    found = {}
    for place, name in enumerate(names):
        for spelling in (name, _NEW_WORD.sub(" ", name)):
            rest, n_found = pattern.subn(r"\1 \2", spelling.lower(), count=1)
            if n_found:
                found[place] = tuple(re.findall(r"[^\W\d_]+|-?\d+", rest))
                break
    return found


def _pairs(names: list[str], real: _Columns, imaginary: _Columns, where: str) -> tuple[list[int], list[int]]:
    """Parts pair up by their stems. Names with no number may repeat, as in re, im, re, im, and pair up in order."""
    places: dict[_Stem, tuple[list[int], list[int]]] = {}
    for part, columns in enumerate((real, imaginary)):
        for place, stem in columns.items():
            places.setdefault(stem, ([], []))[part].append(place)
    for stem, (first, second) in places.items():
        repeated = len(first) > 1 and any(word[-1].isdigit() for word in stem)
        if len(first) != len(second) or repeated:
            raise ValueError(
                f"{where} has {len(first)} real and {len(second)} imaginary parts to go with "
                f"{names[(first + second)[0]][:40]!r}: give each entry one of each, such as re0, im0, re1, im1"
            )
    if both := real.keys() & imaginary.keys():
        raise ValueError(f"{where} has the name {names[min(both)][:40]!r}, which could be either part: rename it")
    partner = {one: other for first, second in places.values() for one, other in zip(first, second, strict=True)}
    order = _in_order(real, where)
    return order, [partner[place] for place in order]


def _in_order(columns: _Columns, where: str) -> list[int]:
    """By their numbers, if each has one and that is all that tells them apart. Otherwise as the file has them."""
    numbers = [word for stem in columns.values() for word in stem if word[-1].isdigit()]
    words = {tuple(word for word in stem if word.isalpha()) for stem in columns.values()}
    if len(words) > 1 or len(numbers) != len(columns) or _number_a_matrix(numbers):
        return list(columns)
    sign = -1 if all(number.startswith("-") for number in numbers) else 1  # then it is a hyphen
    ranked = sorted((sign * int(number), place) for number, place in zip(numbers, columns, strict=True))
    refuse_gaps([str(number) for number, _ in ranked], where)
    return [place for _, place in ranked]
