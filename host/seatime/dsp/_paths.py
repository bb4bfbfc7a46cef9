"""The best path through an image, by Viterbi's method."""

from collections.abc import Sequence

import numpy as np

from seatime._arrays import FloatArray, IntArray


def best_path(scores: FloatArray, costs: Sequence[FloatArray], step_cost: float) -> IntArray:
    """The column in each row of ``scores`` that gives the highest sum, less the cost of moving.

    A move of d columns into row k + 1 costs ``costs[k][d]``. Any move at all can be had for
    ``step_cost``.

    >>> scores = 3.0 * np.eye(6)[[1, 1, 5, 1, 4, 4]]
    >>> best_path(scores, [np.array([0, 1.0])] * 5, 2.5).tolist()
    [1, 1, 1, 1, 4, 4]
    """
    from scipy.ndimage import grey_dilation

    totals = [scores[0]]
    for row, cost in zip(scores[1:], costs, strict=True):
        near = grey_dilation(totals[-1], structure=-np.r_[cost[:0:-1], cost], mode="nearest")
        totals.append(np.maximum(near, totals[-1].max() - step_cost) + row)
    path, columns = [int(totals[-1].argmax())], np.arange(scores.shape[1])
    for total, cost in zip(totals[-2::-1], costs[::-1], strict=True):
        moves = np.minimum(np.abs(columns - path[-1]), len(cost))
        path.append(int((total - np.minimum(np.r_[cost, step_cost], step_cost)[moves]).argmax()))
    return np.array(path[::-1])
