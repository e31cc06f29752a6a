"""A band that has stopped giving dv/v, or whose waveforms have changed, at all stations."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from codaflow.core.arrays import Ints
from codaflow.core.days import day_date, day_of
from codaflow.core.reasons import Reason, is_valid
from codaflow.monitoring.findings.finding import Kind, Spell
from codaflow.monitoring.summaries import BandStatus
from codaflow.storage.root import Root

_LONGEST_LOOK_DAYS = 128


def band_spells(root: Root, band: BandStatus, last_day: int, patience: int) -> Iterator[Spell]:
    """``last_day`` is the last on which any station recorded."""
    first_day, counts = _daily_counts(root, band)
    valid = counts[[Reason.OK, Reason.CHANGED]].sum(axis=0)
    if not band.valid:
        text = f"The band {band.band} has no valid data. {_commonest(counts)}"
        yield Spell(Kind.NO_NEW_DATA, band.band, text, band.first[:10], band=band.band)
        return
    # A long stack still has values for days after its last valid one.
    last_valid = first_day + int(np.flatnonzero(valid).max(initial=-1))
    if last_day - last_valid >= patience:
        since, cause = day_date(last_valid + 1), _commonest(counts[:, last_valid + 1 - first_day :])
        when = _since(since, is_known=bool(valid.any()))
        text = f"The band {band.band} has no valid dv/v {when}. {cause}"
        yield Spell(Kind.NO_NEW_DATA, band.band, text, str(since), band=band.band)
        return
    is_usual = (valid > 0) & (2 * counts[Reason.CHANGED] <= valid)
    start = int(np.flatnonzero(is_usual).max(initial=-1)) + 1
    if np.count_nonzero(valid[start:]) >= patience:
        since = day_date(first_day + start)
        when = _since(since, is_known=bool(is_usual.any()))
        text = (
            f"Most waveforms of the band {band.band} have changed {when}. The ground or "
            "the noise sources differ from the reference, and dv/v is less precise."
        )
        yield Spell(
            Kind.STATION_CHANGED,
            band.band,
            text,
            str(since),
            band=band.band,
            details={"stations": []},
        )


def _since(day: date, *, is_known: bool) -> str:
    return f"since {day}" if is_known else f"since {day} or before"


def _daily_counts(root: Root, band: BandStatus) -> tuple[int, Ints]:
    """The first of the last days, and on each how often the main method has each reason."""
    screened, measured = (root.array(f"{kind}/{band.band}/reason") for kind in ("screening", "dvv"))
    all_days = day_of(band.last) + 1 - day_of(band.first)
    days, steps = min(all_days, _LONGEST_LOOK_DAYS), screened.shape[-1] // all_days
    counts = np.zeros((len(Reason), days), int)
    for component in range(screened.shape[0]):
        reasons = np.asarray(screened[component, :, -days * steps :])
        unmeasured = np.asarray(measured[0, 0, component, :, -days * steps :])
        reasons = np.where(is_valid(reasons) & ~is_valid(unmeasured), unmeasured, reasons)
        for code in np.unique(reasons):
            counts[code] += (reasons == code).sum(axis=0).reshape(days, steps).sum(axis=1)
    return day_of(band.last) + 1 - days, counts


def _commonest(counts: Ints) -> str:
    totals = counts.sum(axis=1)
    totals[Reason.NO_DATA] = 0
    reason = Reason(int(totals.argmax()))
    return f"Most pairs are rejected as {reason.label}: {reason.explanation}"
