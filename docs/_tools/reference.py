"""A Sphinx extension that adds the menu and the generated reference to the Markdown pages.

The pages themselves stay plain Markdown, so that they also read well in the repository.
"""

import dataclasses
import importlib
import inspect
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

import numpy.typing
import typer
from sphinx.application import Sphinx
from sphinx.util.typing import stringify_annotation

from seatime._settings import NEEDED, Setting, Settings
from seatime.cli import _load
from seatime.cruise import cruise_keys

_EVERY_COMMAND = ("--json", "--debug", "--help")
_SHARED = "Reading "  # how the titles of the groups of options that commands share begin
_GENERATED = "reference/python"  # the folder of the packages' pages, which git ignores


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    cells = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _prose(text: str) -> str:
    """Help text as Markdown: options become code, and nothing else is taken for markup."""
    parts = re.split(r"(`[^`]*`|(?<![\w-])--[a-z][a-z-]*)", text.replace("\\[", "["))
    return "".join(
        f"`{part.strip('`')}`" if number % 2 else re.sub(r"([*<\[])", r"\\\1", part)
        for number, part in enumerate(parts)
    )


def _toctree(pages: Iterable[str], caption: str = "") -> str:
    options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["```{toctree}", *options, "", *pages, "```"])


def menu(index: str) -> Iterator[str]:
    """A part of the menu for each heading of the first page, with the pages listed under it."""
    for section in index.split("\n## ")[1:]:
        pages = re.findall(r"^(?:- |\| )\[[^]]*\]\(([^)#]+)\.md\)", section, re.M)
        if pages:
            yield _toctree(pages, section.partition("\n")[0])


def _leaves(command: Any, name: str) -> Iterator[tuple[str, Any]]:
    if not hasattr(command, "commands"):
        yield name, command
    for word, member in getattr(command, "commands", {}).items():
        yield from _leaves(member, f"{name} {word}")


def _is_option(one: Any) -> bool:
    return bool(one.opts[0].startswith("-"))


def _spelling(one: Any) -> str:
    if not _is_option(one):
        return str(one.metavar or one.name.upper() + "..." * (one.nargs == -1))
    flags = ", ".join([*one.opts, *one.secondary_opts])
    return flags if one.is_flag else f"{flags} {one.metavar or one.type.name.upper()}"


def _parameter_row(one: Any) -> tuple[str, str, str]:
    if one.required:
        default = "Needed"
    elif isinstance(one.show_default, str):
        default = _prose(one.show_default)
    elif one.default is None or one.default is False or one.default in ((), [], ""):
        default = ""
    else:
        values = one.default if isinstance(one.default, tuple | list) else [one.default]
        default = "On" if one.default is True else f"`{' '.join(map(str, values))}`"
    return f"`{_spelling(one)}`", _prose(one.help or ""), default


def commands(_: str) -> Iterator[str]:
    """A section for each command, and then the options that many of them share."""
    leaves = dict(_leaves(typer.main.get_command(_load()), "seatime"))
    headers = ("Argument or option", "Meaning", "Default")
    shared: dict[str, dict[str, Any]] = {}
    yield _table(
        ("Command", "What it does"),
        (
            (f"[`{name}`](#{name.replace(' ', '-')})", _prose(one.help.partition("\n\n")[0]))
            for name, one in leaves.items()
        ),
    )
    for name, command in leaves.items():
        own, groups = [], {}
        for one in sorted(command.params, key=_is_option):
            panel = one.rich_help_panel or ""
            if panel.startswith(_SHARED):
                shared.setdefault(panel, {})[one.opts[0]] = one
                groups[panel] = re.sub(r"[^\w -]", "", panel.lower()).replace(" ", "-")
            elif not one.hidden and one.opts[0] not in _EVERY_COMMAND:
                own.append(one)
        needed = [_spelling(one) for one in own if one.required]
        optional = [f"[{_spelling(one)}]" for one in own if not (one.required or _is_option(one))]
        yield f"## {name}"
        yield _prose(inspect.cleandoc(command.help))
        yield "    " + " ".join([name, *optional, *needed, "[OPTIONS]"])
        if own:
            yield _table(headers, map(_parameter_row, own))
        if groups:
            links = (f"[{title.lower()}](#{anchor})" for title, anchor in groups.items())
            yield f"It also takes the options for {', '.join(links)}."
    for title, options in shared.items():
        yield f"## {title}"
        yield _table(headers, map(_parameter_row, options.values()))


def _key_row(one: Setting) -> tuple[str, str, str]:
    meaning = _prose(one.help)
    if one.choices:
        meaning += " It is one of " + ", ".join(f'`"{word}"`' for word in one.choices) + "."
    if one.flags:
        meaning += f" The commands call it `{one.flags[0]}`."
    if one.default is NEEDED:
        return f"`{one.key}`", meaning, "Needed"
    unset = one.default is None or one.default in ((), "", {})
    return f"`{one.key}`", meaning, "" if unset else f"`{json.dumps(one.default, default=str)}`"


def cruise_file(_: str) -> Iterator[str]:
    """A section for each table of the cruise file."""
    for header, keys in cruise_keys().items():
        yield f"## `{header}`" if header else "## The top of the file"
        yield _table(("Key", "Meaning", "Default"), map(_key_row, keys))


def _packages(page: str) -> list[str]:
    return re.findall(r"^\| `(seatime[\w.]*)` \|", page, re.M)


def python(page: str) -> Iterator[str]:
    """Links from the table of packages to their pages."""
    yield _toctree(f"python/{name}" for name in _packages(page))


def _write_package_pages(app: Sphinx) -> None:
    """Write a page for each package in the table of ``reference/python.md``."""
    folder = Path(app.srcdir, _GENERATED)
    folder.mkdir(exist_ok=True)
    for old in folder.iterdir():
        old.unlink()
    for name in _packages(folder.with_suffix(".md").read_text("utf-8")):
        package = importlib.import_module(name)
        lines = [name, "=" * len(name), "", f".. automodule:: {name}", "   :no-members:", ""]
        members = {one: getattr(package, one) for one in sorted(package.__all__)}
        kinds = {one: _directive(value) for one, value in members.items()}
        for title, wanted in _KINDS.items():
            if chosen := [one for one, kind in kinds.items() if kind == wanted]:
                lines += [title, "-" * len(title), ""]
                lines += [_entry(wanted, f"{name}.{one}", members[one]) for one in chosen]
        (folder / f"{name}.rst").write_text("\n".join(lines), "utf-8")


_KINDS = {
    "Functions": "autofunction",
    "Classes": "autoclass",
    "Errors and warnings": "autoexception",
    "Constants": "autodata",
}


def _entry(directive: str, name: str, value: Any) -> str:
    if not dataclasses.is_dataclass(value):
        return f".. {directive}:: {name}\n"
    # The signature shows the fields. A class of settings also describes them in its docstring.
    fields = ", ".join(one.name for one in dataclasses.fields(value))
    signature: object = ""
    if isinstance(value, type) and issubclass(value, Settings):
        given = inspect.signature(value).parameters.values()
        signature = _plain(str(inspect.Signature([p.replace(annotation=p.empty) for p in given])))
    return f".. {directive}:: {name}{signature}\n   :exclude-members: {fields}\n"


def _plain(signature: str | None) -> str | None:
    """A signature with NumPy's types under their short names, and with defaults that parse."""
    if not signature:
        return signature
    for short in ("ArrayLike", "DTypeLike"):
        parts = stringify_annotation(getattr(numpy.typing, short), "smart")
        signature = signature.replace(parts, short)
    array = r"~numpy\.ndarray\[tuple\[[^]]*\], ~numpy\.dtype\[([^]]*)\]\]"
    return re.sub(array, r"NDArray[\1]", signature).replace("<factory>", "...")


def _shorten_signature(*arguments: Any) -> tuple[str | None, str | None]:
    return _plain(arguments[-2]), _plain(arguments[-1])


def _list_options(
    app: Sphinx, what: str, name: str, value: Any, options: Any, lines: list[str]
) -> None:
    """A function that sets options for a block gets the list that their private class holds."""
    if what == "function" and name.endswith("_options"):
        (kind,) = get_args(inspect.signature(value).return_annotation)
        lines += ["", "These are the options:", *kind.__doc__.partition("\n")[2].splitlines()]


def _directive(value: object) -> str:
    if inspect.isclass(value):
        return "autoexception" if issubclass(value, BaseException) else "autoclass"
    return "autofunction" if callable(value) else "autodata"


_ADDED = {
    "index": menu,
    "reference/commands": commands,
    "reference/cruise-file": cruise_file,
    "reference/python": python,
}


def _add_generated(app: Sphinx, page: str, source: list[str]) -> None:
    if page in _ADDED:
        source[0] = "\n\n".join([source[0], *_ADDED[page](source[0])]) + "\n"
    if page == _GENERATED:
        link = r"| [`\1`](python/\1.rst) |"
        source[0] = re.sub(r"^\| `(seatime[\w.]*)` \|", link, source[0], flags=re.M)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", _write_package_pages)
    app.connect("source-read", _add_generated)
    app.connect("autodoc-process-signature", _shorten_signature)
    app.connect("autodoc-process-docstring", _list_options)
    return {"parallel_read_safe": True}
