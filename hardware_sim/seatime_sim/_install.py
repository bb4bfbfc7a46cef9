"""What is on a new board's flash."""

import functools
import json
import subprocess
import tempfile
from importlib import import_module
from pathlib import Path

from seatime_shared import layout
from seatime_sim._scenario import Scenario, SimulatorError


def first_files(state: Path, scenario: Scenario, compiled: bool) -> dict[str, str]:
    """Each name on the flash, with the file in ``state`` or elsewhere that it is a copy of.

    With ``compiled``, the firmware is .mpy, as `seatime flash` installs it, where possible.
    """
    if scenario.blank:
        return {}
    if scenario.main and not scenario.main.is_file():
        raise SimulatorError(f"{scenario.main}: there is no such program.")
    files = {
        f"{package}/{file.name}": file
        for package in layout.PACKAGES
        for file in Path(import_module(package).__file__ or "").parent.glob("*.py")
    }
    made = {"main.py": scenario.main.read_bytes() if scenario.main else layout.MAIN.encode()}
    if scenario.config is not None:
        made[layout.CONFIG] = json.dumps(dict(scenario.config)).encode()
    for name, file in list(files.items()) if compiled else ():
        if data := _compile(name, file.read_bytes()):
            made[name[:-2] + "mpy"] = data
            del files[name]
    for name, data in made.items():
        files[name] = state / "install" / name
        files[name].parent.mkdir(parents=True, exist_ok=True)
        files[name].write_bytes(data)
    return {name: str(file.resolve()) for name, file in files.items()}


@functools.cache
def _compile(name: str, source: bytes) -> bytes | None:
    try:
        import mpy_cross

        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "module.py")
            file.write_bytes(source)
            failed = mpy_cross.run("-s", name, str(file), stdin=subprocess.DEVNULL).wait()
            return None if failed else file.with_suffix(".mpy").read_bytes()
    except (OSError, ImportError, SystemExit):
        return None
