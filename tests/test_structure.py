"""The source and the manual keep to the rules that no linter checks."""

import ast
import re
from collections import Counter

import pytest

from tests.support.tools import ROOT

SOURCES = {
    path.relative_to(ROOT): ast.parse(path.read_text())
    for folder in ("firmware", "hal", "native", "board")
    for path in sorted((ROOT / folder).rglob("*.py"))
}
PAGES = [*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")]


def classes(tree):
    return [node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]


def defined(tree):
    nodes = list(ast.walk(tree))
    return {getattr(node, "name", None) or getattr(node, "id", None) for node in nodes}


def test_no_two_classes_share_a_name():
    counts = Counter(each.name for tree in SOURCES.values() for each in classes(tree))
    assert [name for name, count in counts.items() if count > 1] == []


def test_every_module_and_public_class_has_a_docstring():
    bare = [
        f"{path} {getattr(node, 'name', '')}"
        for path, tree in SOURCES.items()
        for node in (tree, *classes(tree))
        if not ast.get_docstring(node) and not getattr(node, "name", "").startswith("_")
    ]
    assert bare == []


@pytest.mark.parametrize("path", [p for p in SOURCES if p.name == "__init__.py"], ids=str)
def test_a_package_says_what_is_public(path):
    _, found, public = ast.get_docstring(SOURCES[path]).partition("Public:")
    assert found
    for name in re.findall(r"`([\w.]+)`", public):
        place, rest = path.parent, name.split(".")
        while rest and {place / f"{rest[0]}.py", place / rest[0] / "__init__.py"} & SOURCES.keys():
            place /= rest.pop(0)
        tree = SOURCES.get(place.with_suffix(".py")) or SOURCES[place / "__init__.py"]
        assert set(rest) <= defined(tree), name


def test_the_architecture_page_names_files_that_exist():
    text = (ROOT / "docs/architecture.md").read_text().partition("## Stored format")[0]
    paths = re.findall(r"`(\w+/[\w/.]*)`", text)
    assert len(paths) > 40
    assert [
        p for p in paths if not (ROOT / p).exists() and not (ROOT / "firmware" / p).exists()
    ] == []


def test_every_page_that_is_linked_or_cited_exists():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\((?!\w+:)([^)#]+)", page.read_text())
    ]
    cited = [
        ROOT / target
        for path in SOURCES
        for target in re.findall(r"docs/[\w/-]+\.md", (ROOT / path).read_text())
    ]
    assert len(links) > 100
    assert [path for path in (*links, *cited) if not path.exists()] == []
