"""Every method that a segment's data allow, side by side."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reserving.arrays import Floats
from reserving.development.pattern import Pattern
from reserving.measures import LOSS_MEASURES, Measure
from reserving.methods.bornhuetter_ferguson import benktander, bornhuetter_ferguson
from reserving.methods.cape_cod import CapeCod, cape_cod
from reserving.notes import Note, origin_notes
from reserving.segment import SegmentData
from reserving.selections import Method, Selections


@dataclass(frozen=True, eq=False)
class Projections:
    """`ultimates` holds only the methods whose data exist; `lacking` says what each other one needs."""

    ultimates: Mapping[Method, Floats]
    lacking: Mapping[Method, str]
    cape_cod: Mapping[Measure, CapeCod]
    expected_ratio: Floats
    notes: tuple[Note, ...]


def project(data: SegmentData, patterns: Mapping[Measure, Pattern], selections: Selections) -> Projections:
    losses = {measure: patterns[measure] for measure in LOSS_MEASURES if measure in patterns}
    ultimates = {Method(f"{measure}_development"): pattern.ultimate for measure, pattern in losses.items()}
    cape_cods: dict[Measure, CapeCod] = {}
    expected_ratio = data.by_origin({})
    notes: list[Note] = []
    if data.base and data.leading_measure:
        volume = np.where(data.volume >= 0, data.volume, np.nan)
        for measure, pattern in losses.items():
            cape_cods[measure] = cape_cod(
                pattern.triangle, volume=volume, to_ultimate=pattern.origin_to_ultimate, selection=selections.cape_cod
            )
        typed = data.by_origin(selections.expected.get(data.base, {}))
        expected_ratio = np.where(np.isnan(typed), cape_cods[data.leading_measure].loss_ratio, typed)
        expected_loss = ultimates[Method.EXPECTED_LOSS] = expected_ratio * volume
        for measure, pattern in losses.items():
            for name, method in (("bornhuetter_ferguson", bornhuetter_ferguson), ("benktander", benktander)):
                ultimates[Method(f"{measure}_{name}")] = method(
                    pattern.triangle.latest, expected_loss=expected_loss, to_ultimate=pattern.origin_to_ultimate
                )
            ultimates[Method(f"{measure}_cape_cod")] = cape_cods[measure].ultimate
        notes = _volume_notes(data, cape_cods[data.leading_measure], expected_ratio)
    return Projections(
        {method: ultimates[method] for method in Method if method in ultimates},
        {method: _need(method, data) for method in Method if method not in ultimates},
        cape_cods,
        expected_ratio,
        tuple(notes),
    )


def _need(method: Method, data: SegmentData) -> str:
    if method.measure and method.measure not in data.triangles:
        return f"a {method.measure} triangle"
    return "premium or exposure" if data.leading_measure else "a paid or reported triangle"


def _volume_notes(data: SegmentData, leading: CapeCod, expected_ratio: Floats) -> list[Note]:
    volume, base = data.volume, data.base
    undeveloped = (volume > 0) & ~leading.counted & leading.counted.any()
    return [
        note
        for flags, text in (
            (np.isnan(volume), f"There is no {base} for {{}}, so the methods that need it give no ultimate there."),
            (volume < 0, f"The {base} for {{}} is negative, so the methods that need it give no ultimate there."),
            (volume == 0, f"The {base} for {{}} is zero: no loss is expected, and Cape Cod leaves it out."),
            (undeveloped, "The Cape Cod ratio leaves out {}, for lack of a factor to ultimate above zero."),
            ((volume >= 0) & np.isnan(expected_ratio), "Cape Cod gives no expected ratio for {}. Type one."),
            (expected_ratio < 0, "The expected ratio for {} is negative."),
        )
        for note in origin_notes(text, data.origins, flags)
    ]
