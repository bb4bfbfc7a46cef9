"""Run the commands of the tutorial and the how-to pages, and write their output into the pages.

    python docs/_tools/examples.py [--demo FOLDER] [--data FOLDER] [PAGE ...]

Each page runs in an empty folder, which gets the page's `INPUTS`. A page may hold these things:

- A ``console`` block. Its lines that begin with ``$`` are run, and the rest is replaced.
- A block after a line that ends in a file's name and a colon, like "`skews.csv`:". It is saved as
  that file.
- ``<!-- sim OPTIONS -->`` starts a simulated instrument, which then stands for /dev/ttyACM0.
  ``<!-- control LINE -->`` sends it a control line.
- An image with a title. The title is the path at which a command wrote it.
"""

import argparse
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Callable
from contextlib import ExitStack, chdir
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parent.parent
PAGES = [DOCS / "tutorial.md", *sorted(DOCS.glob("how-to/*.md"))]
_PILAB = {
    "raw/S11D.mseed": "pilab/XS.S11D.LH.2016.12.11.mseed",
    "inventory.xml": "pilab/XS.S11_decimated.station.xml",
}
# What each page starts with: files of the reference data, or of the folder that the demo wrote.
INPUTS = {
    "skew-sheet": {"raw/S11D.mseed": _PILAB["raw/S11D.mseed"]},
    "lost-skew": {
        "raw/OBS2.mseed": "demo/raw/XX.OBS2..BHZ.mseed",
        "inventory.xml": "demo/inventory.xml",
        "events.csv": "demo/events.csv",
    },
    "nonlinear-clock": {"raw": "neonor/noise"},
    "recorder-disk": {
        "disk9.lch": "recorders/lcheapo/SPOBS09_first5424blocks.raw.lch",
        "obs07.6d6": "recorders/6d6/constructed_skew.6d6",
    },
    "triplet": {
        **{f"raw/{code}": f"demo/raw/{code}" for code in ("H1", "H2", "H3")},
        "deck": "demo/deck",
    },
    "float": {
        "server": "mermaid-raw/complete",
        "observed": "mermaid-2018/observed",
        "synthetic": "mermaid-2018/synthetic",
    },
    "delivery": _PILAB,
}
_PORT = "/dev/ttyACM0"
_MOST_LINES, _WIDTH, _FIGURE_PIXELS = 24, 110, 1000
_STEP = re.compile(
    r"^```console\n(?P<console>.*?)^```$"
    r"|`(?P<file>[\w./-]+)`:\n\n```(?:text|toml|json)\n(?P<content>.*?)^```$"
    r"|^<!-- (?P<verb>sim|control) (?P<words>[^\n]*) -->$"
    r'|^!\[[^]]*\]\((?P<image>\S+) "(?P<source>[^"]+)"\)$',
    re.M | re.S,
)
Command = Callable[[list[str]], tuple[int, str]]


class BrokenExampleError(Exception):
    """A command of a page failed, or did not write the figure that the page shows."""


def _in_new_process(words: list[str]) -> tuple[int, str]:
    done = subprocess.run(
        [sys.executable, "-u", "-m", "seatime", *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    return done.returncode, done.stdout


def _shortened(output: str) -> list[str]:
    lines = output.replace(f"{Path.cwd()}{os.sep}", "").splitlines()
    # A simulated date is never today's, which the deck commands rightly warn of.
    lines = [line for line in lines if not re.match("Warning: This computer's clock", line)]
    if len(lines) > _MOST_LINES and "" not in lines:  # one long table
        lines = [*lines[:5], "…", *lines[-2:]]
    return [
        part
        for line in lines
        for part in (
            [line] if "  " in line or not line else textwrap.wrap(line, _WIDTH, **_WRAPPING)
        )
    ]


_WRAPPING = {"subsequent_indent": "    ", "break_on_hyphens": False}


class Session:
    """The steps of one page, run in the current folder."""

    def __init__(self, page: Path, demo: Path | None, seatime: Command, write: bool) -> None:
        self.page, self.demo, self.seatime, self.write = page, demo, seatime, write
        self.stack = ExitStack()
        self.port = _PORT

    def step(self, found: re.Match[str]) -> str:
        """Run one step, and give its new text."""
        if found["console"]:
            commands = re.findall(r"^\$ ((?:.*\\\n)*.*)", found["console"], re.M)
            lines = [line for one in commands for line in (f"$ {one}", *self._run(one))]
            return "\n".join(["```console", *lines, "```"])
        if found["file"]:
            Path(found["file"]).write_text(found["content"], "utf-8")
        elif found["verb"] == "sim":
            self._start_simulator(found["words"])
        elif found["verb"] == "control":
            self._control(found["words"])
        else:
            self._keep_figure(Path(found["source"]), self.page.parent / found["image"])
        return found[0]

    def _run(self, command: str) -> list[str]:
        program, *words = shlex.split(command.replace("\\\n", " ").replace(_PORT, self.port))
        if program != "seatime":
            raise BrokenExampleError(f"{self.page.name}: {command} is no command of seatime's.")
        if words[0] == "demo" and self.demo and not self.write:
            shutil.copytree(self.demo, "demo")
            return []
        words = [str(one) for word in words for one in _expanded(word)]
        status, output = self.seatime(words)
        if status:
            raise BrokenExampleError(f"{self.page.name}: {command}\n{output}")
        return _shortened(output.replace(self.port, _PORT))

    def _start_simulator(self, options: str) -> None:
        command = [sys.executable, "-m", "seatime", "sim", *shlex.split(options)]
        pipe = subprocess.PIPE
        self.simulator = subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True)
        self.stack.enter_context(self.simulator)
        self.stack.callback(self._control, "quit")
        self.port = json.loads(self._answer())["port"]

    def _control(self, line: str) -> None:
        print(line, file=self.simulator.stdin, flush=True)
        if '"error"' in (answer := self._answer()):
            raise BrokenExampleError(f"{self.page.name}: {line}: {answer}")

    def _answer(self) -> str:
        assert self.simulator.stdout
        return self.simulator.stdout.readline()

    def _keep_figure(self, source: Path, target: Path) -> None:
        if not source.is_file():
            raise BrokenExampleError(f"{self.page.name}: no command wrote {source}.")
        if self.write:
            image = Image.open(source).convert("RGB")
            image.thumbnail((_FIGURE_PIXELS, 2 * _FIGURE_PIXELS), Image.Resampling.LANCZOS)
            image.quantize(128, Image.Quantize.FASTOCTREE).save(target, optimize=True)


def _expanded(word: str) -> list[Path] | list[str]:
    return sorted(Path().glob(word)) if "*" in word and "=" not in word else [word]


def needs(page: Path) -> set[str]:
    """Which of ``demo`` and ``data`` (the reference data) a page runs on."""
    sources = INPUTS.get(page.stem, {}).values()
    wanted = {"demo" if source.startswith("demo/") else "data" for source in sources}
    return wanted | ({"demo"} if page.stem == "tutorial" else set())


def run_page(
    page: Path,
    folder: Path,
    *,
    data: Path | None = None,
    demo: Path | None = None,
    seatime: Command = _in_new_process,
    write: bool = False,
) -> None:
    """Run a page in the empty ``folder``. With ``write``, renew its outputs and its figures."""
    for name, source in INPUTS.get(page.stem, {}).items():
        root = demo if source.startswith("demo/") else data
        if root is None:
            raise BrokenExampleError(f"{page.name} needs {source}. Give --demo and --data.")
        path, target = root / source.removeprefix("demo/"), folder / name
        target.parent.mkdir(parents=True, exist_ok=True)
        (shutil.copytree if path.is_dir() else shutil.copyfile)(path, target)
    session = Session(page, demo, seatime, write)
    with chdir(folder), session.stack:
        text = _STEP.sub(session.step, page.read_text("utf-8"))
    if write:
        page.write_text(text, "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    data = os.environ.get("SEATIME_REFERENCE_DATA", DOCS.parent.parent / "shared" / "data")
    parser.add_argument("pages", nargs="*", type=Path, default=PAGES, help="by default, all")
    parser.add_argument("--data", type=Path, default=data, help="the reference data")
    parser.add_argument("--demo", type=Path, help="a demo's folder, if the tutorial is left out")
    given = parser.parse_args()
    demo = given.demo and given.demo.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        for page in given.pages:
            folder = Path(scratch, page.stem)
            folder.mkdir()
            run_page(page.resolve(), folder, data=given.data.resolve(), demo=demo, write=True)
            demo = folder / "demo" if page.stem == "tutorial" else demo
            print(f"Renewed {page}")


if __name__ == "__main__":
    main()
