"""`python -m tests.compat.list_names COMMIT` writes released/COMMIT.txt: a release's public names.

A module's line is followed by its names, indented. A callable has its parameters in order, those
that are keyword-only after a `*`, and each optional one with a `=`.
"""

import ast
import subprocess
import sys
from pathlib import Path

RELEASED = Path(__file__).with_name("released")
FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)


def git(*arguments):
    return subprocess.check_output(["git", *arguments], text=True)


def parameters(function, skip=0):
    given = function.args
    positional = [*given.posonlyargs, *given.args]
    required = len(positional) - len(given.defaults)
    names = [each.arg + "=" * (at >= required) for at, each in enumerate(positional)]
    if given.posonlyargs:
        names.insert(len(given.posonlyargs), "/")
    keywords = zip(given.kwonlyargs, given.kw_defaults, strict=True)
    names += ["*"] * bool(given.kwonlyargs) + [each.arg + "=" * bool(d) for each, d in keywords]
    return f"({','.join(names[skip:])})"


def assigned(node):
    if isinstance(node, ast.Assign | ast.AnnAssign):
        for target in getattr(node, "targets", None) or [node.target]:
            yield from getattr(target, "elts", [target])


def members(cls):
    for node in cls.body:
        if isinstance(node, FUNCTIONS):
            decorators = set(map(ast.unparse, node.decorator_list))
            plain = decorators <= {"contextmanager", "asynccontextmanager"}
            yield node.name + (parameters(node) if plain else "")
            for target in (each for inner in ast.walk(node) for each in assigned(inner)):
                if isinstance(target, ast.Attribute) and ast.unparse(target.value) == "self":
                    yield target.attr
        yield from (each.id for each in assigned(node) if isinstance(each, ast.Name))


def names(source):
    for node in ast.parse(source).body:
        if isinstance(node, FUNCTIONS):
            yield node.name + parameters(node)
        elif isinstance(node, ast.ClassDef):
            made = [each for each in node.body if getattr(each, "name", "") == "__init__"]
            yield node.name + (parameters(made[0], skip=1) if made else "")
            yield from (f"{node.name}.{each}" for each in members(node) if each[0] != "_")
        for target in assigned(node):
            if isinstance(target, ast.Name) and target.id == "__all__":
                yield from ast.literal_eval(node.value)
            elif isinstance(target, ast.Name) and target.id != "log":
                yield target.id


def main(commit):
    lines = []
    for path in git("ls-tree", "-r", "--name-only", commit, "firmware", "hal", "native").split():
        if path.endswith(".py") and not path.endswith(("/build.py", "/__main__.py")):
            lines.append(path.removesuffix(".py").removesuffix("/__init__").replace("/", "."))
            found = dict.fromkeys(names(git("show", f"{commit}:{path}")))
            lines += [f"  {name}" for name in found if name[0] != "_"]
    RELEASED.mkdir(exist_ok=True)
    (RELEASED / f"{commit}.txt").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main(sys.argv[1])
