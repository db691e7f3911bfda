"""A Gaussian or Student copula written out as one normal factor for each sector."""

from typing import NamedTuple

from cdoprice.kernels.arrays import Floats, Ints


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
