"""The host's half of the simulator: it starts the board's process and relays its two channels."""

import json
import queue
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, Self

from seatime_sim import emulator
from seatime_sim._cable import Cable
from seatime_sim._capture import leap_seconds, read_capture
from seatime_sim._install import first_files
from seatime_sim._ports import DefaultPort, SocketPort
from seatime_sim._scenario import Scenario, SimulatorError, micropython_available

_BOARD = Path(__file__).parent / "board"
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_BOARD_HEAP_BYTES = 520_000  # the models, the firmware's 128 kB, and what a reboot leaves
_FLASH_BYTES = 1 << 20
# MicroPython runs within this CPython process, which maps the flash's file for it.
_LAUNCH = """
import ctypes, mmap, sys, micropython_unix
file = open(sys.argv[-1] + "/flash.img", "r+b")
image = mmap.mmap(file.fileno(), 0)
sys.argv.append(str(ctypes.addressof(ctypes.c_char.from_buffer(image))))
sys.exit(micropython_unix.main())
"""


class Simulator:
    """A running instrument. Open ``port`` with the deck tools, and steer it with `control`."""

    def __init__(self, state: Path, scenario: Scenario | None = None, *, socket: bool = False):
        scenario = scenario or Scenario()
        self.runtime = _choose_runtime(scenario)
        settings = _settings(scenario, self.runtime)
        try:
            state.mkdir(parents=True, exist_ok=True)
            settings["files"] = first_files(state, scenario, self.runtime != "cpython")
            if self.runtime == "micropython" and not (state / "flash.img").exists():
                (state / "flash.img").write_bytes(b"\xff" * _FLASH_BYTES)
            if scenario.image:
                settings |= emulator.prepare(state, scenario.image)
            (state / "settings.json").write_text(json.dumps(settings), encoding="utf-8")
        except OSError as error:
            raise SimulatorError(f"{state}: cannot keep state there: {error.strerror}.") from error
        self._process = subprocess.Popen(
            _command(self.runtime, state, extra_heap=8 * len(json.dumps(settings["bursts"]))),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        self._cable = Cable(SocketPort() if socket else DefaultPort(), scenario.seed)
        self.port = self._cable.name
        self._answers: queue.Queue[dict[str, Any] | None] = queue.Queue()
        self._complaints: list[str] = []
        self.crashes: list[str] = []  # the exceptions that have ended the board's main.py
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._threads = [
            threading.Thread(target=relay, daemon=True)
            for relay in (self._from_board, self._from_deck)
        ]
        for thread in self._threads:
            thread.start()
        try:
            self.control("truth")
        except SimulatorError:
            self.close()
            raise

    def control(self, line: str) -> dict[str, Any]:
        """Carry out one control line, such as ``wait 3600``, and return the truth after it."""
        if line.split()[:1] == ["cable"]:
            return self.control("truth") | self._cable.control(line.split()[1:])
        self._tell(b"C" + " ".join(line.split()).encode("ascii", "replace"))
        answer = self._answers.get()
        if answer is None:
            self._answers.put(None)
            raise SimulatorError("The simulated board stopped:\n" + "\n".join(self._complaints))
        if "error" in answer:
            raise SimulatorError(answer["error"])
        return answer

    def close(self) -> None:
        """Stop the board. Its state folder keeps its flash and its clock."""
        if self._closing.is_set():
            return
        self._closing.set()
        self._tell(b"Q")
        try:
            self._process.wait(timeout=5)
        except subprocess.TimeoutExpired:
            self._process.kill()
        for thread in self._threads:
            thread.join()
        self._process.communicate()
        self._cable.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _tell(self, line: bytes) -> None:
        assert self._process.stdin
        with self._lock:
            try:
                self._process.stdin.write(line + b"\n")
                self._process.stdin.flush()
            except OSError:
                self._complaints.append("(it no longer reads its input)")

    def _from_deck(self) -> None:
        while not self._closing.is_set():
            if data := self._cable.read():
                self._tell(b"S" + data.hex().encode())

    def _from_board(self) -> None:
        assert self._process.stdout
        for raw in self._process.stdout:
            line = raw.decode(errors="replace").rstrip()
            if line.startswith("S:"):
                self._cable.write(bytes.fromhex(line[2:]))
            elif line.startswith("C:"):
                self._answers.put(json.loads(line[2:]))
            elif line.startswith("E:"):
                self.crashes.append(line[2:])
            else:
                self._complaints.append(line)
        self._answers.put(None)


def _choose_runtime(scenario: Scenario) -> str:
    wanted = scenario.runtime
    if scenario.image and wanted:
        raise SimulatorError("An image brings its own MicroPython. Leave out the runtime.")
    if scenario.image:
        return "emulator"
    if wanted not in (None, "micropython", "cpython"):
        raise SimulatorError(f"Unknown runtime {wanted!r}. Choose micropython or cpython.")
    if wanted == "micropython" and not micropython_available():
        raise SimulatorError("No MicroPython is installed for this platform. Use cpython.")
    return wanted or ("micropython" if micropython_available() else "cpython")


def _command(runtime: str, state: Path, extra_heap: int) -> list[str]:
    script = [str(_BOARD / "run.py"), str(state.resolve())]
    if runtime == "emulator":
        return [sys.executable, "-u", "-m", emulator.__name__, script[1]]
    if runtime == "cpython":
        return [sys.executable, "-S", "-E", "-u", *script]
    heap = f"heapsize={_BOARD_HEAP_BYTES + extra_heap}"
    return [sys.executable, "-c", _LAUNCH, "-X", heap, *script]


def _settings(scenario: Scenario, runtime: str) -> dict[str, Any]:
    bursts, captured = read_capture(scenario.nmea) if scenario.nmea else (None, None)
    start = scenario.start or datetime.now(UTC).replace(microsecond=0)
    leaps_s = {
        int(datetime.fromisoformat(day).replace(tzinfo=UTC).timestamp())
        for day in scenario.leap_days
    }
    if bursts and captured:
        start = captured - timedelta(seconds=1)
        leaps_s.update(leap_seconds(bursts, captured))
    if start.tzinfo is None:
        start = start.replace(tzinfo=UTC)
    for name in ("drift_ppm", "ppm_per_c", "ageing_ppm_per_year"):
        if not abs(getattr(scenario, name) or 0) <= 1000:
            raise SimulatorError(f"{name} is {getattr(scenario, name)}; it must be within ±1000.")
    return {
        "runtime": runtime,
        "start_ns": (start - _EPOCH) // timedelta(microseconds=1) * 1000,
        "seed": scenario.seed,
        "drift_ppm": scenario.drift_ppm,
        "ppm_per_c": scenario.ppm_per_c,
        "ageing_ppm_per_year": scenario.ageing_ppm_per_year,
        "leaps_s": sorted(leaps_s),
        "bursts": bursts and [burst.hex() for burst in bursts],
        "config": dict(scenario.config or {}),
    }
