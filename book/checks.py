"""Folds the lines that `agree` and `differ` print, unless their cell has the tag `show-checks`."""

from html import escape

SHOW = "show-checks"
PASSED, REFUTED = "holds: ", "false, as expected: "


def _lines(output: dict) -> list[str]:
    return "".join(output.get("text", "")).splitlines(keepends=True)


def _is_check(line: str) -> bool:
    return line.startswith((PASSED, REFUTED))


def only_checks(cell: dict) -> bool:
    """Whether all of a cell's output is to be folded. JupyterLab cannot fold a part of it."""
    outputs = cell.get("outputs", [])
    if not outputs or SHOW in cell["metadata"].get("tags", []):
        return False
    return all("text" in output and all(map(_is_check, _lines(output))) for output in outputs)


def _fold(checks: list[str]) -> dict:
    title = "1 check passed" if len(checks) == 1 else f"{len(checks)} checks passed"
    items = "".join(f"<li>{escape(line.strip())}</li>" for line in checks)
    markup = f'<details class="checks"><summary>{title}</summary><ul>{items}</ul></details>'
    return {"output_type": "display_data", "metadata": {}, "data": {"text/html": markup}}


def fold_checks(cell: dict) -> list[dict]:
    """The cell's outputs, with the lines of its checks moved into one fold at the end."""
    if SHOW in cell["metadata"].get("tags", []):
        return cell["outputs"]
    outputs, checks = [], []
    for output in cell["outputs"]:
        checks += filter(_is_check, _lines(output))
        rest = "".join(line for line in _lines(output) if not _is_check(line))
        if "text" not in output:
            outputs.append(output)
        elif rest.strip():
            outputs.append(output | {"text": rest})
    return [*outputs, _fold(checks)] if checks else outputs
