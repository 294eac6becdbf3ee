"""Print the public names of these commits, for `tests/data/released_names.txt`. Run it after each release.

python scripts/list_public_names.py 4cde269 b8188eb da3aff4 53d4bf8 > tests/data/released_names.txt
"""

import ast
import subprocess
import sys
from collections.abc import Iterator


def git(*words: str) -> str:
    return subprocess.check_output(["git", *words], encoding="utf-8")


def defined(body: list[ast.stmt], prefix: str) -> Iterator[tuple[str, str]]:
    """Each name that a module or a class defines, and its arguments if it is a function."""
    for node in body:
        if isinstance(node, ast.FunctionDef):
            arguments = [each.arg for each in node.args.args] + ["*"] + [each.arg for each in node.args.kwonlyargs]
            yield prefix + node.name, f"({','.join(arguments)})"
        elif isinstance(node, ast.ClassDef):
            yield prefix + node.name, ""
            yield from defined(node.body, f"{prefix}{node.name}.")
        elif isinstance(node, ast.Assign):
            yield from ((prefix + each.id, "") for each in ast.walk(node.targets[0]) if isinstance(each, ast.Name))
        elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
            yield prefix + node.target.id, ""


def imported(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("mmwave_lib"):
            yield from (f"{node.module}:{each.name}" for each in node.names)


names: dict[str, str] = {}
for commit in sys.argv[1:]:
    for file in git("ls-tree", "-r", "--name-only", commit, "mmwave_lib", "notebooks").split():
        if not file.endswith(".py"):
            continue
        tree = ast.parse(git("show", f"{commit}:{file}"))
        if file.startswith("notebooks"):
            names = dict.fromkeys(imported(tree), "") | names
        elif "/_" not in file:
            for name, arguments in defined(tree.body, ""):
                if not any(part.startswith("_") for part in name.removesuffix(".__init__").split(".")):
                    names[f"{file.removesuffix('.py').replace('/', '.')}:{name}"] = arguments
print(*(name + names[name] for name in sorted(names)), sep="\n")
