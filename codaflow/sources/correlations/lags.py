"""Where zero lag is in a file, and how its samples are brought onto a band's lags."""

from fractions import Fraction

import numpy as np
import scipy  # its parts load at first use, which planning a run never comes to

from codaflow.config.source import Lags
from codaflow.core.arrays import Floats
from codaflow.core.products import Product
from codaflow.core.traces import fold, remove_offsets
from codaflow.errors import UnreadableFileError
from codaflow.formats.correlations.header import Header

_SHORTEST_SIDE = 0.1  # of the trace; a writer that ignores lags leaves zero at one of its ends


def header_has_lags(header: Header) -> bool:
    """Whether it puts zero lag well within the trace."""
    if header.zero is None:
        return False
    return _SHORTEST_SIDE <= header.zero / (header.length - 1) <= 1 - _SHORTEST_SIDE


def zero_sample(header: Header, lags: Lags, product: Product) -> float:
    """The sample at zero lag. Raises ``UnreadableFileError`` where it would be a guess."""
    if lags == "one_sided":
        zero = header.zero or 0.0
        if not 0 <= zero < _SHORTEST_SIDE * header.length:
            raise UnreadableFileError(
                f'it starts at a lag of {-zero / header.rate:g} s, but source.lags is "one_sided"'
            )
        return zero
    if header.is_symmetric and lags != "folded" and not product.is_autocorrelation:
        raise UnreadableFileError('its two sides are the same. Set source.lags = "folded"')
    if lags != "centred" and header.zero and header_has_lags(header):
        return header.zero
    if lags == "header":
        raise UnreadableFileError(
            'its header does not say where zero lag is. Set source.lags = "centred", or '
            '"one_sided" if zero lag is the first sample'
        )
    return header.length // 2


def side_samples(length: int, zero: float, lags: Lags) -> int:
    """How many samples there are on each side of zero lag.

    >>> side_samples(9, 4, "header"), side_samples(8, 4, "centred"), side_samples(9, 0, "one_sided")
    (4, 3, 8)
    """
    after = length - 1 - round(zero)
    return after if lags == "one_sided" else min(round(zero), after)


def two_sided(values: Floats, zero: float, lags: Lags) -> Floats:
    """With zero lag at the centre sample. One side, or the mean of two, stands for both.

    >>> two_sided(np.arange(6.0), 2, "header"), two_sided(np.arange(3.0), 0, "one_sided")
    (array([0., 1., 2., 3., 4.]), array([2., 1., 0., 1., 2.]))
    """
    centre, half = round(zero), side_samples(len(values), zero, lags)
    values = remove_offsets(values[None], np.array([zero - centre]), rate=1)[0]
    later = values[centre : centre + half + 1]
    if lags == "one_sided":
        return np.concatenate([later[:0:-1], later])
    values = values[centre - half : centre + half + 1]
    return fold(values) if lags == "folded" else values


def resampled(values: Floats, rate: float, new_rate: float) -> Floats:
    """Zero lag stays at the centre sample."""
    if rate == new_rate:
        return values
    up, down = Fraction(new_rate / rate).limit_denominator(1000).as_integer_ratio()
    # Rounded rates differ by less. A larger error would pass for a change of velocity.
    if abs(rate * up / down / new_rate - 1) > 5e-6:
        raise UnreadableFileError(
            f"it is sampled at {rate:g} Hz, but the others at {new_rate:g} Hz"
        )
    half = len(values) // 2
    padding = -half % down
    result = scipy.signal.resample_poly(np.pad(values, padding), up, down)
    centre, kept = (half + padding) * up // down, half * up // down
    return np.asarray(result[centre - kept : centre + kept + 1], np.float32)
