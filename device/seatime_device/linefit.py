"""A robust straight line through edge stamps, in integers: the board's floats are too short."""

_LEAST_POINTS = 7
_PAIRS = 48  # about twice the number of slopes that are tried
_MOST_EARLY = 2
_WARM_NS = 40_000  # a warm flash cache makes a stamp early; one earlier than this is noise


class Line:
    """The stamp of second 0 and its variance, in ns; the slope in ns/s; and the points' scatter."""

    def __init__(self, points: list[tuple[int, int]]) -> None:
        self.used = n = len(points)
        sum_x = sum(x for x, _ in points)
        sum_y = sum(y for _, y in points)
        sum_xx = sum(x * x for x, _ in points)
        spread = n * sum_xx - sum_x * sum_x
        rise = n * sum(x * y for x, y in points) - sum_x * sum_y
        self.value = (sum_y * spread - rise * sum_x) // (n * spread)
        self.slope = rise // spread
        squares = sum((y - self.value - rise * x // spread) ** 2 for x, y in points)
        # n - 4, not n - 2: the variance of Student's t, as the scatter is itself an estimate.
        self.variance = squares * sum_xx // ((n - 4) * spread)
        self.scatter_ns = isqrt(squares // (n - 2))


def isqrt(value: int) -> int:
    """The square root, rounded down."""
    root, better = value, (value + 1) // 2
    while better < root:
        root, better = better, (better + value // better) // 2
    return root


def _residuals(points: list[tuple[int, int]], limit_ns: int) -> list[int]:
    """The distances from the line that fits best when none counts for more than ``limit_ns``.

    The slopes tried come from pairs half the series apart. Their median would not do: a few late
    stamps among a sync's dozen spoil half of them.
    """
    reach, partners = len(points) // 2, max(1, _PAIRS // len(points))
    best: list[int] = []
    least = 0
    for at, (x1, y1) in enumerate(points):
        for x2, y2 in points[at + reach : at + reach + partners]:
            slope = (y2 - y1) // (x2 - x1 or 1)
            offsets = [y - slope * x for x, y in points]
            middle = sorted(offsets)[len(offsets) // 2]
            cost = sum((min(abs(off - middle), limit_ns) >> 6) ** 2 for off in offsets)
            if not best or cost < least:
                best, least = [off - middle for off in offsets], cost
    return best


def fit(stamps: list[tuple[int, int]], expected: int, jitter_us: int) -> Line | str:
    """Fit about ``expected`` (second, microseconds) stamps, or say how they are unfit.

    A stamp more than ``jitter_us`` from the others' line is left out. Its handler was held up, or
    found its code in the flash cache.
    """
    seconds = len({second for second, _ in stamps})
    if not stamps:
        return "no"
    if len(stamps) - seconds > expected // 8:
        return "doubled"
    if seconds < max(_LEAST_POINTS, expected * 3 // 4):
        return "missing"
    points = [(second, (at_us - second * 1_000_000) * 1000) for second, at_us in stamps]
    limit_ns = jitter_us * 1000
    residuals = _residuals(points, limit_ns * 2 // 3)
    kept = [point for point, off in zip(points, residuals) if abs(off) <= limit_ns]
    early = sum(off < -limit_ns - _WARM_NS for off in residuals)
    if len(kept) < max(_LEAST_POINTS, seconds * 3 // 5) or early > _MOST_EARLY:
        return "noisy"
    return Line(kept)
