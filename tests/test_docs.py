"""The examples of the README and the manual run as they are printed. Only `console` blocks do not."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

import evotrain

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"(?:as `(\S+)`:\n\n)?```(python|sh|toml)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(page, cli):
    names = {"__name__": "example"}
    for file, language, code in blocks(page):
        if language == "python":
            exec(code, names)
        elif language == "sh":
            for command in code.splitlines():
                assert cli(*shlex.split(command)[1:]).status == 0, command
        elif file:
            Path(file).write_text(code)
        else:
            case = evotrain.copy_case("metro-a6-a8", "example")
            case.write_text(case.read_text() + code)
            assert evotrain.solve(case).feasible


def test_the_short_examples_are_short():
    examples = [
        [code for _, language, code in blocks(ROOT / page) if language == "python"]
        for page in ("README.md", "docs/algorithms.md")
    ]
    assert len(examples[0][0].splitlines()) < 10
    assert len(examples[1][0].splitlines()) < 30


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", own).lower().replace(" ", "-") for own in headings]


REFERENCE = runpy.run_path(str(ROOT / "docs/make_reference.py"))


def test_every_public_name_documents_its_parameters():
    missing = []
    for name, item in REFERENCE["public"]():
        named = {part for names in REFERENCE["documented"](item) for part in names.split(", ")}
        missing += [f"{name}: {key}" for key in REFERENCE["parameters"](item) if key not in named]
        missing += [name] * (not item.__doc__)
    assert missing == []


def test_the_generated_pages_are_current():
    stale = [path.name for path, text in REFERENCE["pages"]().items() if path.read_text("utf-8") != text]
    assert stale == [], "run docs/make_reference.py"
