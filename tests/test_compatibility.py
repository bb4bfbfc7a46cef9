"""A program written against the last release keeps working.

`support.run_json` holds every answer in the other tests to the release's JSON keys.
"""

import pytest

from tests import interface


def accepts(new, old):
    """Whether every call that fits the parameters `old` also fits `new`."""
    by_name = {one.strip("*="): one for one in new}
    positional = [one.rstrip("=") for one in old if not one.startswith("*")]
    old_names = {one.strip("*=") for one in old}
    return (
        [one.rstrip("=") for one in new[: len(positional)]] == positional
        and old_names <= by_name.keys()
        and all(by_name[one.strip("*=")].endswith("=") for one in old if one.endswith("="))
        and all(
            one.endswith("=") or one.startswith(("**", "..."))
            for name, one in by_name.items()
            if name not in old_names
        )
    )


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        (["a", "b=", "*c="], True),
        (["a", "b=", "d=", "c="], True),
        (["a", "d=", "b=", "*c="], False),
        (["a", "b", "*c="], False),
        (["a", "*b=", "*c="], False),
        (["a", "b=", "*c=", "*d"], False),
        (["a", "b="], False),
    ],
)
def test_the_comparison_tells_a_break_from_an_addition(new, fits):
    assert accepts(new, ["a", "b=", "*c="]) == fits


def test_every_released_name_takes_its_released_arguments():
    now = interface.names()
    broken = [
        name
        for name, old in interface.released()["names"].items()
        if name not in now or (old is not None and not accepts(now[name] or [], old))
    ]
    assert broken == []


def test_every_released_command_takes_its_released_flags_and_needs_no_more():
    now = interface.commands()
    for name, old in interface.released()["commands"].items():
        for flag, takes in old.items():
            assert now[name].get(flag, "").rstrip("!") == takes.rstrip("!"), f"{name} {flag}"
        needed = {flag for flag, takes in now[name].items() if takes.endswith("!")}
        assert needed <= {flag for flag, takes in old.items() if takes.endswith("!")}, name


def test_every_released_key_of_the_cruise_file_is_known():
    now = interface.cruise_keys()
    for section, keys in interface.released()["cruise"].items():
        assert set(keys) <= set(now[section]), section


def test_an_answer_that_lacks_a_released_key_fails():
    with pytest.raises(AssertionError, match="clock/stations"):
        interface.check_json(["clock"], {"stations": [{}], "files": [], "warnings": []})
