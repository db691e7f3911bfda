"""A Gaussian or Student copula written out as one normal factor for each sector."""

from typing import NamedTuple

import numpy as np

from cdoprice.errors import PricingError
from cdoprice.kernels.arrays import Floats, Ints

ROUNDING = 1e-9
"""Correlations, or eigenvalues, that are nearer than this count as equal."""


class SectorFactors(NamedTuple):
    """Name i has the latent variable ``(a_i Z_s + b_i e_i) / S``, where s is ``sector[i]``.

    ``loading[name]`` is a, and ``b = sqrt(1 - a^2)``. The e are independent standard normals. The
    sectors' factors are ``Z = root[sector, factor] @ X``, for independent standard normals X in
    order of importance. ``dof S^2`` is chi-squared, and S is 1 if ``dof`` is infinite. A copula
    with one common factor has one sector here, whatever the names' labels.
    """

    sector: Ints
    loading: Floats
    root: Floats
    dof: float


def principal_root(matrix: Floats) -> Floats:
    """Return the principal components ``root[sector, factor]``, without those of no variance.

    The largest comes first, and ``root @ root.T`` is the correlation matrix.
    """
    variances, axes = np.linalg.eigh(matrix)
    kept = np.flatnonzero(variances > ROUNDING)[::-1]
    variances, axes = variances[kept], axes[:, kept]
    ties = np.split(axes, np.flatnonzero(np.diff(variances) < -ROUNDING) + 1, axis=1)
    return np.asarray(np.hstack([_settle_axes(tied) for tied in ties]) * np.sqrt(variances))


def _settle_axes(axes: Floats) -> Floats:
    """Return orthonormal axes that depend only on the space that ``axes[sector, axis]`` span.

    An eigenvector's sign is arbitrary, and so is the choice among those of equal eigenvalues. Left
    to the solver, they would give other sampled prices on another machine, or after a small change.
    This takes what the space holds of a move in all sectors together, and then in each one alone.
    """
    unsettled, settled = axes @ axes.T, []
    for move in (np.ones(len(axes)), *np.eye(len(axes))):
        axis = unsettled @ move
        if (length := np.linalg.norm(axis)) > 1e-4:
            settled.append(axis / length)
            unsettled -= np.outer(settled[-1], settled[-1])
        if len(settled) == axes.shape[1]:
            break
    return np.array(settled).T


def bump_sector_correlation(factors: SectorFactors, step: float) -> SectorFactors:
    """Return the factors with every correlation between two different sectors moved by ``step``.

    The root keeps its axes, so that the same draws of X give nearby values of Z, and the noise
    cancels in a difference of prices. It gains columns, at the end, only if the matrix was singular
    and the step raises its rank.
    """
    sectors, count = factors.root.shape
    variances, vectors = np.linalg.eigh(
        factors.root @ factors.root.T + step * (1 - np.eye(sectors))
    )
    if variances[0] < -ROUNDING:
        raise PricingError(
            f"the correlations between sectors cannot move by {step:+g}: their matrix would not be "
            "positive semi-definite"
        )
    # The old root is the old matrix's symmetric root times these axes: its polar decomposition.
    axes, _, turn = np.linalg.svd(factors.root)
    axes[:, :count] = axes[:, :count] @ turn
    root = vectors * np.sqrt(np.where(variances > ROUNDING, variances, 0)) @ vectors.T @ axes
    is_kept = (np.arange(sectors) < count) | (np.square(root).sum(axis=0) > ROUNDING**2)
    return factors._replace(root=np.ascontiguousarray(root[:, is_kept]))
