"""A group's times as text."""

import numpy as np
import xarray as xr


def time_labels(times: xr.DataArray) -> list[str]:
    """Dates, with the time of day only where steps are shorter than a day."""
    values = times.values
    daily = np.all(values == values.astype("datetime64[D]"))
    return np.datetime_as_string(values, "D" if daily else "m").tolist()  # type: ignore[no-any-return]
