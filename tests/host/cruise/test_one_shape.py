"""Settings are declared once, and a command agrees with the same step of `process`."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import seatime
from seatime.bearing import TrackSettings
from seatime.cli import _load
from seatime.cruise import cruise_keys
from seatime.cruise._spelling import as_keys
from seatime.errors import InputError
from tests.support import run_json, write_sheet

# Modules that `process` never runs, and options that are its own.
ELSEWHERE = ("cli", "deck", "_calibration", "_station.py", "_write.py", "_sheet_writer.py")
ELSEWHERE += ("_sound_speed.py", "_settings.py", "_config.py", "_spelling.py", "_init.py")
OWN = {"--out", "--jobs", "--scheduler"}


def test_no_message_advises_an_option_that_process_lacks():
    root, left = Path(seatime.__file__).parent, set()
    for path in root.rglob("*.py"):
        if not set(ELSEWHERE) & set(path.relative_to(root).parts):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.Constant) and isinstance(node.value, str):
                    text = re.sub("`[^`]*`", "", as_keys(node.value))
                    left |= {(path.name, one) for one in re.findall(r"(?<!\S)--[a-z][a-z-]*", text)}
    assert {pair for pair in left if pair[1] not in OWN} == set()


@pytest.mark.parametrize(
    ("said", "expected"),
    [
        ("Say --no-leaps-in-skews, or", "Say `leaps_in_skews = false` under [skews], or"),
        ('--column-unit "Skew (s)=ms".', '`units = { "Skew (s)" = "ms" }` under [tables].'),
        ('say --ignore-column "A b".', 'say `ignore = ["A b"]` under [tables].'),
        ("Give --window from 3 s", "Give `window_s` under [[array]] from 3 s"),
        ("a larger --max-skew", "a larger `max_skew_s` under [noise]"),
        ("another --out. a/--trust/b", "another --out. a/--trust/b"),
    ],
)
def test_an_option_is_spelled_as_its_key(said, expected):
    assert as_keys(said) == expected


def test_the_advice_of_process_can_be_followed(small):
    write_sheet(
        small.parent / "skews.csv", "A,2021-06-01,2021-06-11,1", "B,2021-06-01,2021-06-11,0"
    )
    warnings = " ".join(run_json("process", small, "--dry-run")["warnings"])
    line, header = re.search(r"say `(zero.*?)` under (\[\w+\])", warnings).groups()
    small.write_text(f"{small.read_text()}{header}\n{line}\n")
    assert run_json("process", small, "--dry-run")["missing"] == [
        f"{code}: no position in the inventory, a station table or a SAC header." for code in "AB"
    ]


def test_each_front_end_names_a_refused_setting_in_its_own_way(small):
    with pytest.raises(InputError, match=r"^max_closure_s is -1; it must be above 0"):
        TrackSettings(max_closure_s=-1)
    error = run_json("bearing", "track", small, "--closure", -1, status=2)["error"]
    assert error.startswith("--closure is -1")
    small.write_text(small.read_text() + '[[array]]\nname="a"\nstations="A"\nmax_closure_s=-1')
    error = run_json("process", small, "--dry-run", status=2)["error"]
    assert "line 9: array.max_closure_s: it is -1" in error


def test_every_key_has_help_and_an_old_name_stands_beside_the_clear_one():
    assert all(one.help.endswith(".") for keys in cruise_keys().values() for one in keys)
    groups = typer.main.get_command(_load()).commands
    for group, name, flags in (
        ("bearing", "track", ["--speed-range", "--speed"]),
        ("bearing", "calibrate", ["--sound-speed", "--speed"]),
        ("mermaid", "residual", ["--seafloor-profile", "--profile"]),
        ("drift", "solve", ["--noise-channel", "--channel"]),
        ("drift", "solve", ["--p-channel"]),
    ):
        assert flags in [one.opts for one in groups[group].commands[name].params]


def test_the_help_needs_no_numpy():
    code = "import sys, seatime.cli; seatime.cli._load(); sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def contents(folder):
    """Without the figures, which `process` puts into its report."""
    paths = (path for path in folder.rglob("*") if path.is_file() and ".seatime" not in path.parts)
    return {
        p.relative_to(folder): p.read_bytes() for p in paths if p.suffix not in (".png", ".lock")
    }


def test_a_command_and_its_step_write_the_same_files(reference, small):
    home, array, floats = small.parent, reference / "infrasound", reference / "mermaid-2018"
    small.write_text(f"""
        name = "Both ways"
        data = ['raw', '{array}']
        clock = "skews.csv"
        quality = {{ ppsd = false, availability = false }}
        correct = {{ write = false }}
        [[array]]
        name = "BRP"
        stations = ["BRP1", "BRP2", "BRP3", "BRP4"]
        bands_hz = [[1, 5]]
        speed_m_s = [300, 450]
        check_clocks = false
        [floats]
        records = '{floats / "observed"}'
        synthetics = '{floats / "synthetic"}'
        rule = "I"
    """)
    run_json("process", small, "--out", home / "all", "--jobs", 1)
    residual = "residual", floats / "observed", "--synthetic", floats / "synthetic", "--rule", "I"
    for folder, command in {
        "bearings/BRP": ("bearing", "track", array, "--band", 1, 5, "--speed-range", 300, 450),
        "floats": ("mermaid", *residual),
        ".": ("drift", "solve", home / "raw", array, "--clock", home / "skews.csv", "--no-noise"),
    }.items():
        run_json(*command, "--out", home / command[0], "--jobs", 1)
        own, step = contents(home / command[0]), contents(home / "all" / folder)
        assert own
        assert own == (step if folder != "." else {name: step.get(name) for name in own})
