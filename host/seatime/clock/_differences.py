"""Evidence on two clocks at once."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SkewDifference:
    """At ``time_ns``, the clock of ``station`` was ``skew_s`` ahead of that of ``other``.

    Both are ``NET.STA``. The skew is of the raw time stamps, whatever clocks were applied to
    measure it. Its error has a part ``sigma_s`` of its own, and a part ``bias_s`` that all
    differences of the same two stations share. ``after_step`` marks the first difference after
    a step of one of the array's clocks.
    """

    station: str
    other: str
    time_ns: int
    skew_s: float
    sigma_s: float
    bias_s: float = 0.0
    after_step: bool = False
