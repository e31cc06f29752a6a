"""From the settings to what the science is told to measure."""

from codaflow.config.model import Config
from codaflow.config.values import seconds
from codaflow.core.arrays import DAY
from codaflow.core.days import day_number
from codaflow.core.matching.coda import Search, default_coda, latest_coda_end
from codaflow.core.products import Product
from codaflow.core.reference import ReferenceRule
from codaflow.core.results import Plan
from codaflow.core.spectrum.frequencies import centre_frequencies


def pair_search(
    config: Config, band: str, product: Product, distance: float | None, max_lag: float
) -> Search:
    """A pair's coda, cut to the lags that there are, and the limits of its search."""
    settings, dvv = config.bands[band], config.dvv
    start, end = settings.coda or default_coda(settings.range, distance, settings.velocity)
    return Search(
        settings.range,
        (start, min(end, latest_coda_end(max_lag, dvv.max_stretch, dvv.max_offset))),
        settings.sides,
        dvv.max_stretch,
        dvv.max_offset,
        one_clock=product.is_single_station or config.source.is_one_sided,
        symmetric=product.is_autocorrelation or config.source.is_one_sided,
        mixed=product.component[0] != product.component[1],
    )


def is_too_far(config: Config, band: str, distance: float | None, max_lag: float) -> bool:
    """Whether less than half of a pair's coda lies within the lags."""
    settings, dvv = config.bands[band], config.dvv
    start, end = settings.coda or default_coda(settings.range, distance, settings.velocity)
    return latest_coda_end(max_lag, dvv.max_stretch, dvv.max_offset) < (start + end) / 2


def band_frequencies(config: Config, band: str) -> list[float]:
    """In Hz. There are none unless the band is measured by frequency."""
    settings = config.bands[band]
    return list(centre_frequencies(settings.range).tolist()) if settings.by_frequency else []


def measuring_plan(config: Config, start: int) -> Plan:
    """For a record whose first step begins ``start`` seconds after 1970."""
    dvv, step = config.dvv, config.step
    rule = ReferenceRule(dvv.reference.kind, dvv.reference.seconds // step)
    if dvv.reference.dates:
        first, last = (day_number(day) * DAY - start for day in dvv.reference.dates)
        rule = ReferenceRule("period", period=(-(-first // step), -(-(last + DAY) // step)))
    stacks = [seconds(length) // step for length in dvv.stacks]
    return Plan(dvv.methods, stacks, rule, dvv.stacking, DAY // step)
