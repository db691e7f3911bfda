"""The loss's generating function, on a circle and at saddle points."""

import numpy as np
from scipy.special import expit

from cdoprice.kernels.arrays import Floats, Ints


def multiply_transforms(p: Floats, counts: Ints, transforms: Floats, product: Floats) -> None:
    """Multiply ``product`` by ``(1 - p + p h)^count`` for each name, in place.

    ``transforms[name, point, 2]`` holds h, the generating function of the name's loss on default.
    ``product`` is ``[panel, 2, point, lane]``. Each 2 is a real and an imaginary part.
    """
    running = np.ascontiguousarray((product[:, 0] + 1j * product[:, 1]).swapaxes(1, 2))
    for name, (count, transform) in enumerate(zip(counts, transforms @ [1, 1j], strict=True)):
        term = p[:, name, :, None] * (transform - 1)
        term += 1
        running *= term if count == 1 else term**count
    product[:, 0], product[:, 1] = running.real.swapaxes(1, 2), running.imag.swapaxes(1, 2)


def saddle_points(p: Floats, counts: Ints, loss: Floats, strikes: Floats) -> Floats:
    """Return s, C(s) and C's second and third derivatives, as ``[4, panel, strike, lane]``.

        C(s) = sum over names of log(1 - p + p exp(s l))

    is the loss's cumulant generating function, and the saddle point s solves ``C'(s) = K``.
    """
    p = p.clip(1e-40, 1 - 1e-16)
    log_odds, log_no_default = np.log(p / (1 - p)), counts @ np.log1p(-p)
    by_strike = []
    for strike in strikes:
        s = _find_saddle(log_odds, counts * loss, loss, strike)
        tilted_log_odds = log_odds + loss[:, None] * s[:, None]
        tilted = expit(tilted_log_odds)
        variance = tilted * expit(-tilted_log_odds)
        cumulant = counts @ np.logaddexp(0, tilted_log_odds) + log_no_default
        second = (counts * loss**2) @ variance
        third = (counts * loss**3) @ (variance * (1 - 2 * tilted))
        by_strike.append([s, cumulant, second, third])
    return np.stack(by_strike, axis=2)


def _find_saddle(log_odds: Floats, weight: Floats, loss: Floats, strike: float) -> Floats:
    """Return the saddle point s at each node: the tilt at which the mean loss is the strike.

    Newton's method runs on the log-odds of the tilted mean, and is kept inside a bracket.
    """
    total = weight.sum()
    target_log_odds = np.log(strike / (total - strike))
    single_name_roots = (target_log_odds - log_odds) / loss[:, None]
    low, high = single_name_roots.min(axis=1), single_name_roots.max(axis=1)
    s = np.asarray(weight * loss @ single_name_roots / (weight @ loss))
    for _ in range(200):
        p = expit(log_odds + loss[:, None] * s[:, None])
        mean = (weight @ p).clip(1e-100, total * (1 - 1e-16))
        gap = np.log(mean / np.maximum(total - mean, 1e-100)) - target_log_odds
        moving = np.abs(gap) > 1e-10
        if not moving.any():
            break
        low, high = np.where(gap < 0, s, low), np.where(gap > 0, s, high)
        slope = (weight * loss) @ (p * (1 - p)) * total + 1e-100
        newton = s - gap * mean * (total - mean) / slope
        inside = (newton > low) & (newton < high)
        s = np.where(moving, np.where(inside, newton, 0.5 * (low + high)), s)
    return s
