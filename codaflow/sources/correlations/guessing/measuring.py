"""The bands and stacks that suit some correlations."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, suppress

from codaflow.config import Config
from codaflow.core.arrays import Floats, Span
from codaflow.core.days import day_number
from codaflow.core.traces import crop
from codaflow.errors import UnreadableFileError
from codaflow.formats.correlations.reader import Reader
from codaflow.formats.files import Folder
from codaflow.sources.correlations.catalogue import usual_shape
from codaflow.sources.correlations.lags import two_sided
from codaflow.sources.correlations.stacks import Stack
from codaflow.sources.imported.starter import passband, usable_band
from codaflow.sources.proposal import Proposal
from codaflow.storage.correlations.spacing import usual_spacing

_USUAL_BANDS = {"low": (0.1, 1.0), "mid": (1.0, 2.0), "high": (2.0, 4.0)}
_SPECTRUM_LAG = 200.0  # s; later lags are mostly noise


def propose_stacks(proposal: Proposal, stacks: list[Stack]) -> None:
    days = defaultdict(list)
    for stack in stacks:
        days[stack.product].append(day_number(stack.day))
    # Of a large folder, only the pair with the most files was opened date by date.
    longest: list[int] = max(days.values(), key=len)
    if (spacing := usual_spacing(longest)) > 1:
        proposal.settings["dvv.stacks"] = ["1d"]
        proposal.remarks.append(
            f"The dates are up to {spacing} days apart, so each correlation is measured without "
            "stacking. A pair's reference is its first 30 dates. Set dvv.reference to choose "
            "another period."
        )


def propose_bands(proposal: Proposal, config: Config, stacks: list[Stack]) -> dict[str, float]:
    """Returns each band's longest lag in seconds."""
    max_lags: dict[str, float] = {}
    for name in sorted({stack.band or "" for stack in stacks}):
        own = [stack for stack in stacks if (stack.band or "") == name]
        rate, lag_samples = usual_shape(own, config.source.lags)
        low, high = passband(_correlations(config, own, rate))
        # Without whitening, only the peak of the microseism stands out.
        whole = usable_band((low, max(high, 2 * low)), rate)
        bands = {name: whole} if name else _within(whole)
        proposal.bands |= {band: {"range": span} for band, span in bands.items()}
        max_lags |= dict.fromkeys(bands, lag_samples / rate)
    proposal.remarks.append("The bands come from the spectrum of the correlations.")
    return max_lags


def _within(whole: Span) -> dict[str, Span]:
    """The usual bands, cut to a passband. One that would be narrow is left out.

    >>> _within((0.15, 2.5)), _within((5.0, 12.0))
    ({'low': (0.15, 1.0), 'mid': (1.0, 2.0)}, {'main': (5.0, 12.0)})
    """
    cut = {n: (max(low, whole[0]), min(high, whole[1])) for n, (low, high) in _USUAL_BANDS.items()}
    return {name: span for name, span in cut.items() if span[1] >= 2 * span[0]} or {"main": whole}


def _correlations(
    config: Config, stacks: list[Stack], rate: float
) -> Iterator[tuple[Floats, float]]:
    stacks = [stack for stack in stacks if stack.header.rate == rate]
    between = [stack for stack in stacks if not stack.product.is_autocorrelation] or stacks
    with closing(Reader(Folder(config.source.path))) as reader:
        for stack in between[:: len(between) // 20 + 1]:
            with suppress(UnreadableFileError):
                values, _ = reader.read(
                    stack.file.path, stack.header.datasets, day_number(stack.day)
                )
                values = two_sided(values, stack.zero, config.source.lags)
                yield crop(values, round(_SPECTRUM_LAG * rate)), rate
