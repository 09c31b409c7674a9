"""The manual's links lead somewhere, and it and the docstrings describe the whole API."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

import boundbench as bb
from boundbench.solvers import steps

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

MODULES = ["quadratic.problems", "solvers.gradient_methods", "solvers.steps"]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = page.parent / target if target else page
        assert file.exists(), target
        assert not anchor or anchor in anchors(file), f"{target}#{anchor}"


def test_every_public_name_is_documented():
    page = (ROOT / "docs/api.md").read_text()
    members = [
        name for name in vars(bb.Results) if not name.startswith("_") and name not in vars(list)
    ]
    names = [*bb.__all__, *members, *vars(bb.solve("HS4", "spg")), *vars(bb.Rules())]
    assert [name for name in names if not re.search(rf"`(bb\.)?{name}\b", page)] == []


def public_callables():
    found = [*(getattr(bb, name) for name in bb.__all__), steps.Move, steps.as_step]
    for module in (import_module(f"boundbench.{name}") for name in MODULES):
        found += [
            each
            for name, each in vars(module).items()
            if getattr(each, "__module__", "") == module.__name__ and not name.startswith("_")
        ]
    found.append(type(bb.performance_profile([[1]])))
    members = (item for each in found if inspect.isclass(each) for item in vars(each).items())
    found += [each for name, each in members if inspect.isfunction(each) and name[0] != "_"]
    return [each for each in found if each is not bb.Status]


@pytest.mark.parametrize("each", public_callables(), ids=lambda each: each.__qualname__)
def test_help_explains_every_argument(each):
    text = inspect.getdoc(each) or ""
    if base := re.search(r"Its arguments are those of `(\w+)`", text):
        text = inspect.getdoc(next(each for each in each.__mro__ if each.__name__ == base[1]))
    section = text.partition("Parameters\n----------\n")[2]
    entries = re.findall(r"(?m)^([*\w, ]+?)(?: : .*)?\n    \S", section)
    explained = {name.strip(" *") for entry in entries for name in entry.split(",")}
    arguments = set(inspect.signature(each).parameters) - {"self", "args", "kwargs"}
    assert text
    assert arguments <= explained
