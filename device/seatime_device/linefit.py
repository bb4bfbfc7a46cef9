"""A robust straight line through edge stamps, in integers: the board's floats are too short."""

_LATE_NS = 12_000  # latency spreads over 10 µs; a stamp further from the line was held up


def isqrt(value: int) -> int:
    """The square root, rounded down."""
    root, better = value, (value + 1) // 2
    while better < root:
        root, better = better, (better + value // better) // 2
    return root


def _median(values: list[int]) -> int:
    return sorted(values)[len(values) // 2]


def _without_outliers(points: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """The points near a median line, whose slope comes from pairs half the series apart."""
    reach = len(points) // 2
    slopes = [
        (y2 - y1) // (x2 - x1)
        for at, (x1, y1) in enumerate(points)
        for x2, y2 in points[at + reach : at + reach + 4]
        if x2 != x1
    ]
    slope = _median(slopes) if slopes else 0
    offset = _median([y - slope * x for x, y in points])
    return [(x, y) for x, y in points if abs(y - slope * x - offset) <= _LATE_NS]


def fit(points: list[tuple[int, int]], least: int) -> tuple[int, int, int, int] | None:
    """Fit (second, nanoseconds) points; None if fewer than ``least`` lie on a line.

    Returns the value at second 0, the slope in ns/s, the value's variance, and the points used.
    """
    if len(points) < least:
        return None
    kept = _without_outliers(points)
    n = len(kept)
    sum_x = sum(x for x, _ in kept)
    sum_y = sum(y for _, y in kept)
    sum_xx = sum(x * x for x, _ in kept)
    spread = n * sum_xx - sum_x * sum_x
    if n < least or spread == 0:
        return None
    rise = n * sum(x * y for x, y in kept) - sum_x * sum_y
    value = (sum_y * spread - rise * sum_x) // (n * spread)
    squares = sum((y - value - rise * x // spread) ** 2 for x, y in kept)
    # n - 4, not n - 2: the variance of Student's t, as the scatter is itself an estimate.
    return value, rise // spread, squares * sum_xx // ((n - 4) * spread), n
