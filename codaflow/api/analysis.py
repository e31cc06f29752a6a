"""The pipeline's screening and measuring, on a caller's correlations, pair after pair."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from codaflow.api.arguments import BAND, as_settings, is_array
from codaflow.api.correlations import Correlations, rows
from codaflow.api.station_faults import find_faults
from codaflow.api.streams.reading import of_stream
from codaflow.api.streams.traces import is_stream
from codaflow.config.dvv_plan import measuring_plan, pair_search
from codaflow.core.arrays import Ints
from codaflow.core.network.mean import mean_and_levels
from codaflow.core.network.pair_levels import PairValues, level_offsets
from codaflow.core.products import Product, station_numbers
from codaflow.core.reasons import LABELS, Reason, is_valid
from codaflow.core.reference import ReferenceRule
from codaflow.core.results import PairResults, Plan
from codaflow.core.tracking.pair import finish
from codaflow.core.tracking.record import Setup
from codaflow.core.tracking.whole import measure_whole
from codaflow.errors import CodaflowError
from codaflow.storage.results import variables
from codaflow.storage.results.levels import NETWORK_LEVEL

Kind = Literal["pair", "single_station", "autocorrelation"]

_EXAMPLES: dict[Kind, Product] = {
    "pair": Product("ZZ", "A:B"),
    "single_station": Product("EZ", "A:A"),
    "autocorrelation": Product("ZZ", "A:A"),
}
_OF_CORRELATING = ("reason", "windows")
# The correlations themselves do not tell how many windows went into each.
_SCREENING = {name: one for name, one in variables.SCREENING.items() if name != "windows"}


class Analysis:
    """One call's correlations and checked arguments."""

    def __init__(
        self, data: Correlations, kind: Kind | None, reference: Any, **arguments: Any
    ) -> None:
        if not isinstance(kind, str | None) or kind not in (None, *get_args(Kind)):
            raise CodaflowError(f"kind is {kind!r}, but takes {', '.join(get_args(Kind))}.")
        if is_stream(reference):
            reference = of_stream(reference)
        is_trace = _is_trace(reference)
        self._trace = data.reference_trace(reference) if is_trace else None
        arguments.setdefault("stacks", "1d")
        self._config = as_settings(
            data.rate,
            data.max_lag,
            data.step,
            reference="all" if is_trace else reference,
            **arguments,
        )
        self._data = data
        indices = enumerate(np.ndindex(data.array.shape[:-2]))
        self._products = [_product(data.array[index], kind, number) for number, index in indices]
        if len(set(self._products)) < len(self._products):
            # A further dimension holds versions of the same pairs, which may differ in any way.
            self._products = [_on_its_own(one, n) for n, one in enumerate(self._products)]
        if self._config.dvv.reference.dates and data.start is None:
            raise CodaflowError(
                "reference names dates, but the correlations have none. "
                'Give a DataArray with a time coordinate, or use "first 30d".'
            )
        self._plan, self._steps = measuring_plan(self._config, data.start or 0), data.steps
        if is_trace:
            # It is measured as a step of its own, too early to join any stack.
            self._plan = replace(self._plan, reference=ReferenceRule("period", period=(0, 1)))
            self._steps = data.steps + max(self._plan.stacks) + 1

    def screening(self) -> xr.Dataset:
        pairs = (one.screening for one in self._measure_pairs(replace(self._plan, methods=())))
        found = [{**one._asdict(), "valid": is_valid(one.reason)} for one in pairs]
        return self._dataset(found, _SCREENING, {})

    def dvv(self) -> xr.Dataset:
        pairs = list(self._measure_pairs(self._plan))
        found = [one.measurement._asdict() for one in pairs]
        for one in found:
            one |= {name: np.full_like(one["dvv"], np.nan) for name in NETWORK_LEVEL}
        for numbers in self._networks():
            self._level([pairs[n] for n in numbers], [found[n] for n in numbers], numbers)
        choices = {"dvv_method": self._config.dvv.methods, "stack_length": self._config.dvv.stacks}
        return self._dataset(found, variables.DVV, choices)

    def _measure_pairs(self, plan: Plan) -> Iterator[PairResults]:
        """One pair is read at a time, so the correlations may be lazy and larger than memory."""
        data, limit = self._data, self._config.screening.min_similarity
        searches = [pair_search(self._config, BAND, p, None, data.max_lag) for p in self._products]
        faults = find_faults(data, self._steps, self._products, searches, self._trace)
        indices = np.ndindex(data.array.shape[:-2])
        for index, product, search in zip(indices, self._products, searches, strict=True):
            values, steps = rows(data.array[index]), self._steps
            if self._trace is not None:
                values, steps = np.vstack([self._trace, values]), np.append(0, steps)
            setup = Setup(values.shape[1], data.rate, search, plan, limit)
            found = measure_whole(values, steps, setup, faults.effects(product, search.max_offset))
            _add_what_correlating_found(found, data.array[index], self._steps)
            yield found

    def _networks(self) -> list[list[int]]:
        """The numbers of the pairs that share a component and all other labels."""
        array = self._data.array
        numbers = np.arange(len(self._products)).reshape(array.shape[:-2])
        if "pair" not in array.dims:
            return numbers.reshape(-1, 1).tolist()
        by_pair = np.moveaxis(numbers, array.dims.index("pair"), -1)
        return by_pair.reshape(-1, array.sizes["pair"]).tolist()

    def _level(
        self, pairs: list[PairResults], found: list[dict[str, Any]], numbers: list[int]
    ) -> None:
        """Give each segment that has no link to its pair's reference the level of the others."""
        segments = np.array([pair.screening.segment for pair in pairs], int)
        if not segments.any():
            return
        stations = station_numbers([self._products[number].pair for number in numbers])[1]
        for at in np.ndindex(found[0]["dvv"].shape[:2]):
            dvv, error, level_error = (
                np.array([one[name][at] for one in found], float) for name in PairValues._fields[:3]
            )
            values = PairValues(dvv, error, level_error, segments)
            levels = mean_and_levels(values, stations, self._plan.stacks[at[1]])[1]
            for row, one in enumerate(found):
                level, doubt = level_offsets(
                    [new for new in levels if new.row == row], segments[row]
                )
                one["network_level"][at], one["network_level_error"][at] = level, doubt
                one["dvv"][at] += np.nan_to_num(level)
                one["smoothed"][at] += np.nan_to_num(level)
                one["level_error"][at] = np.hypot(level_error[row], np.nan_to_num(doubt))

    def _dataset(
        self,
        pairs: Sequence[Mapping[str, NDArray[Any]]],
        described: Mapping[str, variables.Variable],
        choices: Mapping[str, Sequence[str]],
    ) -> xr.Dataset:
        """Each pair's ``(*choices, step)`` values, at the caller's times and with their labels."""
        grid = self._data.array.isel(lag=0, drop=True).drop_vars("reason", errors="ignore")
        relative_to = self._config.dvv.reference.describe()
        dataset = xr.Dataset(
            coords={**grid.coords, **{name: list(values) for name, values in choices.items()}},
            attrs={
                "band_hz": list(self._config.bands[BAND].range),
                "relative_to": relative_to if self._trace is None else "the given reference",
            },
        )
        for name, variable in described.items():
            values: Ints = np.stack([pair[name][..., self._steps] for pair in pairs], axis=-2)
            values = values.reshape(*values.shape[:-2], *grid.shape).astype(variable.dtype)
            if name == "reason":
                dataset[name] = (*choices, *grid.dims), LABELS[values]
                dataset[name].attrs["long_name"] = variable.long_name
            else:
                dataset[name] = (*choices, *grid.dims), values, variable.attributes
        return dataset


def _add_what_correlating_found(results: PairResults, pair: xr.DataArray, steps: Ints) -> None:
    """``correlate`` says why a row is missing, and how many windows each of the others has."""
    if not all(name in pair.coords and pair[name].dims == ("time",) for name in _OF_CORRELATING):
        return
    screening, labels = results.screening, pair["reason"].values
    is_missing = screening.reason[steps] == Reason.NO_DATA
    for reason in Reason:
        if not is_valid(reason):
            screening.reason[steps[is_missing & (labels == reason.label)]] = reason
    screening.windows[steps[~is_missing]] = pair["windows"].values[~is_missing]
    finish(results)


def _is_trace(reference: Any) -> bool:
    """Numbers are a waveform; anything else names a rule or dates."""
    if isinstance(reference, list | tuple):
        return bool(reference) and isinstance(reference[0], Real)
    return is_array(reference) and np.asarray(reference).dtype.kind not in "MOU"


def _product(pair: xr.DataArray, kind: Kind | None, number: int) -> Product:
    """What the store's ``pair`` and ``component`` labels say; without them, stations of its own."""
    component, name = (
        str(pair[label].values) if label in pair.coords else "" for label in Product._fields
    )
    is_named = name.count(":") == 1
    named = Product(component if len(component) == 2 else "ZZ", name)
    by_name: Kind = "pair"
    if is_named and named.is_single_station:
        if len(component) != 2 and not kind:
            raise CodaflowError(f"{name} is one station, but no component is named. Give kind.")
        by_name = "autocorrelation" if named.is_autocorrelation else "single_station"
    if is_named and kind in (None, by_name):
        return named
    return _on_its_own(_EXAMPLES[kind or by_name], number)


def _on_its_own(product: Product, number: int) -> Product:
    """With stations that no other pair has."""
    return product._replace(pair=":".join(f"{name} {number}" for name in product.stations))
