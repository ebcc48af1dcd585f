"""An expected loss ratio taken from the data themselves."""

from dataclasses import dataclass

import numpy as np

from reserving.arrays import Flags, Floats, ratio
from reserving.methods.bornhuetter_ferguson import bornhuetter_ferguson, share_developed
from reserving.selections import CapeCodSelection
from reserving.triangle import Triangle


@dataclass(frozen=True, eq=False)
class CapeCod:
    """`loss_ratio` is at each origin's own cost level. `counted` marks the origins that inform it."""

    counted: Flags
    loss_ratio: Floats
    ultimate: Floats


def cape_cod(triangle: Triangle, *, volume: Floats, to_ultimate: Floats, selection: CapeCodSelection) -> CapeCod:
    """Gluck (1997), Balancing Development and Trend in Loss Reserve Analysis.

    Each origin's ratio is trended loss over used-up premium, summed over all origins, with weights that
    fall by `decay` for each origin period between them. `trend` is a yearly rate.
    """
    used_up = volume * share_developed(to_ultimate)
    counted = (used_up > 0) & ~np.isnan(triangle.latest)
    months_later = triangle.starts[:, None] - triangle.starts[counted]
    weights = selection.decay ** (np.abs(months_later) / triangle.origin_months)
    trended = triangle.latest[counted] * (1 + selection.trend) ** (months_later / 12)
    loss_ratio = ratio((weights * trended).sum(axis=1), (weights * used_up[counted]).sum(axis=1))
    ultimate = bornhuetter_ferguson(triangle.latest, expected_loss=loss_ratio * volume, to_ultimate=to_ultimate)
    return CapeCod(counted, loss_ratio, ultimate)
