"""The manual's links, imports and commands lead somewhere."""

import importlib
import inspect
import re
from pathlib import Path

import pytest
import typer

from seatime._toml import keys_of, sections_of
from seatime.cli import _load
from seatime.cruise._config import Cruise

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


@pages
def test_every_link_has_its_target(page):
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


@pages
def test_every_command_and_option_that_is_shown_exists(page):
    text = page.read_text("utf-8").replace("\\\n", " ")
    for line in re.findall(r"(?:^    |`)seatime ([a-z][^`#\n]*)", text, re.M):
        command, words = typer.main.get_command(_load()), line.split()
        while words and hasattr(command, "commands"):
            assert words[0] in command.commands, line
            command = command.commands[words.pop(0)]
        known = {flag for one in command.params for flag in (*one.opts, *one.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= known | {"--help"}, line


def test_every_key_of_the_cruise_file_is_described():
    text = (ROOT / "docs/processing.md").read_text("utf-8")
    for model in (Cruise, *sections_of(Cruise).values()):
        assert [key for key in keys_of(model) if not re.search(rf"[`\[\n]{key}\b", text)] == []


@pytest.mark.parametrize(
    "package", ["cruise", "clock", "earth", "drift", "bearing", "mermaid", "station", "report"]
)
def test_every_public_function_names_each_of_its_arguments(package):
    module = importlib.import_module(f"seatime.{package}")
    for function in filter(inspect.isfunction, (getattr(module, one) for one in module.__all__)):
        for name, one in inspect.signature(function).parameters.items():
            named = one.kind == one.VAR_KEYWORD or re.search(rf"\b{name}\b", function.__doc__)
            assert named, f"{function.__name__}: {name}"
