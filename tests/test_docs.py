"""The manual's examples run, in order, in one folder for each page.

Python blocks run, and so do shell blocks that start with one of our commands. A comment before a
block can save it as a file (<!-- file: NAME -->) or skip it (<!-- not run: REASON -->).
"""

import re

import pytest
from checkout import ROOT

import epb
from epb.cli.parser import build_parser

PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- (file|not run): (.*?) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)


def examples(page):
    return [
        (directive, name, language, code)
        for directive, name, language, code in BLOCK.findall(page.read_text(encoding="utf-8"))
        if directive == "file"
        or (not directive and (language == "python" or code.startswith("epb")))
    ]


# test_recipes.py makes the files that the recipes need.
RUN_HERE = [page for page in PAGES if examples(page) and page.name != "recipes.md"]


@pytest.mark.parametrize("page", RUN_HERE, ids=lambda page: page.name)
def test_examples_run(page, shell, tmp_path, paper_file):
    if page.name in ("examples.md", "repeated.md"):
        (tmp_path / "data").symlink_to(paper_file("counts.txt").parent)
    script = []
    for directive, name, language, code in examples(page):
        if directive == "file":
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(code, encoding="utf-8")
        elif language == "python":
            script.append(code)
        else:
            shell(code, tmp_path)
    (tmp_path / "page.py").write_text("\n".join(script), encoding="utf-8")
    printed = shell("python -W error page.py", tmp_path).stdout
    promised = re.findall(r"^print\(.*\)  # (.*)$", "\n".join(script), re.MULTILINE)
    assert [line for line in promised if line not in printed.splitlines()] == []


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "figures" / "REPRODUCTION.md"], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_lists_every_public_name_and_flag():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    commands = build_parser()._subparsers._group_actions[0].choices.values()
    flags = {flag for command in commands for flag in command._option_string_actions} - {"-h"}
    names = {*epb.__all__, *epb.plots.__all__, *epb.simulate.__all__, *epb.theory.__all__}
    assert sorted(name for name in names | flags if f"`{name}" not in reference) == []


def test_every_public_name_loads_and_is_documented():
    assert all(getattr(epb, name).__doc__ for name in epb.__all__)
