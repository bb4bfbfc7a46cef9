"""The manual's links, imports and commands lead somewhere."""

import ast
import importlib
import inspect
import re
from functools import cache
from pathlib import Path

import pytest
import typer

from docs._tools import examples
from seatime._toml import keys_of, sections_of
from seatime.cli import _load
from seatime.cruise import cruise_keys
from seatime.cruise._config import Cruise
from tests.support import run_example

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
LINK = r'\]\((?!https:)([^)# ]*)#?([^) ]*)(?: "[^"]*")?\)'
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@cache
def application():
    return typer.main.get_command(_load())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


@pages
def test_every_link_has_its_target(page):
    for name, anchor in re.findall(LINK, page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


@pages
def test_every_command_and_option_that_is_shown_exists(page):
    text = page.read_text("utf-8").replace("\\\n", " ")
    for line in re.findall(r"(?:^    |^\$ |`)seatime ([a-z][^`#\n]*)", text, re.M):
        command, words = application(), line.split()
        while words and hasattr(command, "commands"):
            assert words[0] in command.commands, line
            command = command.commands[words.pop(0)]
        known = {flag for one in command.params for flag in (*one.opts, *one.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= known | {"--help"}, line


def test_every_key_of_the_cruise_file_is_in_the_reference_with_a_meaning():
    described = {header.strip("[]"): keys for header, keys in cruise_keys().items()}
    for name, model in {"": Cruise, **sections_of(Cruise)}.items():
        keys = set(keys_of(model)) - set(described if model is Cruise else ())
        assert {one.key for one in described[name] if one.help} == keys


def texts(path):
    """The strings in a module, with … for each value that is put into one."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.JoinedStr):
            yield "".join(p.value if isinstance(p, ast.Constant) else "…" for p in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def test_every_question_is_headed_by_a_message_in_the_code():
    code = "\n".join(text for path in (ROOT / "host").rglob("*.py") for text in texts(path))
    headings = re.findall(r"^### (.*)", (ROOT / "docs/questions.md").read_text("utf-8"), re.M)
    patterns = {one: ".*".join(map(re.escape, one.strip("… ").split("…"))) for one in headings}
    assert len(headings) > 20
    assert [one for one, pattern in patterns.items() if not re.search(pattern, code)] == []


@pytest.mark.parametrize(
    "page",
    [one for one in examples.PAGES if "demo" not in examples.needs(one)],
    ids=lambda p: p.stem,
)
def test_the_commands_of_a_how_to_page_run(page, tmp_path, request):
    data = request.getfixturevalue("reference") if examples.needs(page) else None
    examples.run_page(page, tmp_path, data=data, seatime=run_example)


def test_a_command_that_fails_breaks_its_page(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```console\n$ seatime clock absent.csv\n```\n")
    with pytest.raises(examples.BrokenExampleError, match=r"absent\.csv"):
        examples.run_page(page, tmp_path, seatime=run_example)


@pytest.mark.parametrize(
    "package", ["cruise", "clock", "earth", "drift", "bearing", "mermaid", "station", "report"]
)
def test_every_public_function_names_each_of_its_arguments(package):
    module = importlib.import_module(f"seatime.{package}")
    for function in filter(inspect.isfunction, (getattr(module, one) for one in module.__all__)):
        for name, one in inspect.signature(function).parameters.items():
            named = one.kind == one.VAR_KEYWORD or re.search(rf"\b{name}\b", function.__doc__)
            assert named, f"{function.__name__}: {name}"
