"""The settings that an MSNoise project's own database suggests, and those that it cannot."""

import ast
import re
from fnmatch import fnmatchcase

from codaflow.config.correlation import DEFAULT_MAX_LAG, DEFAULT_RATE
from codaflow.config.values import parse_date
from codaflow.core.choices import HIGH_PASS, USABLE_BAND
from codaflow.sources.msnoise.carrier import Carrier, Changes, Unmatched, first_problem, plain
from codaflow.sources.msnoise.processing import take_processing
from codaflow.sources.msnoise.project import Project
from codaflow.sources.proposal import Proposal, fit_coda, listed

# MSNoise's own values, in any version. One that was never changed is no choice.
_DEFAULT_DATES = ("1970-01-01", "2018-01-01", "2021-01-01", "2100-01-01")
_DEFAULT_STRETCHES = ("0.01", "0.02")
_FIXED_IN_MEASURING = {
    "wienerfilt": ("N",),
    "dtt_mincoh": ("0.65", "0.5"),
    "dtt_maxerr": ("0.1", "1"),
    "dtt_maxdt": ("0.1",),
    "dtt_maxdtt": ("1",),
    "stretching_minlag": ("5",),
    "stretching_width": ("30",),
    "stretching_lag": ("static",),
    "stretching_sides": ("both",),
}


def take_correlation(proposal: Proposal, project: Project, data_rate: float) -> None:
    """For a project that has not correlated yet: do what it would have done."""
    proposal.remarks.append("The MSNoise project has no daily stacks, so its waveforms are used.")
    carrier = Carrier(proposal, project)

    def rate(text: str) -> Changes:
        if data_rate < min(DEFAULT_RATE, float(text)):
            raise Unmatched(f"the data is sampled at {data_rate:g} Hz")
        return {"correlation.sampling_rate": float(text)}

    def lengths(text: str) -> Changes:
        """Window and lag limit each other, so they go together where they can."""
        both = {"correlation.window": float(text)}
        max_lag = plain(project.settings.get("maxlag", ""))
        if isinstance(max_lag, float) and 0 < 2 * max_lag <= float(text):
            both["correlation.max_lag"] = max_lag
        return both

    def responses(_: str) -> Changes:
        if project.responses != proposal.settings.get("source.inventory", ""):
            raise Unmatched("set source.inventory to the responses first")
        return {"correlation.remove_response": True}

    carrier.carry("cc_sampling_rate", rate)
    carrier.carry("corr_duration", lengths)
    carrier.carry("maxlag", lambda text: {"correlation.max_lag": float(text)})
    carrier.carry("channels", lambda text: {"source.channels": _items(text)}, "*")
    carrier.carry("remove_response", responses, "N")
    _take_components(carrier, "components_to_compute_single_station", "single_station")
    _take_components(carrier, "components_to_compute", "components")
    _take_filters(proposal, project)
    take_processing(carrier)
    if project.other_sources:
        proposal.remarks.append(
            f"Not carried over: the data source {listed(project.other_sources)} "
            "(codaflow reads one source, and takes the one with most stations)."
        )
    is_archive = proposal.settings["source.kind"] == "archive"
    if project.stations and is_archive and "source.inventory" not in proposal.settings:
        proposal.remarks.append(
            "Not carried over: the stations' coordinates (put them in source.inventory)."
        )


def take_project(proposal: Proposal, project: Project, stations: list[str]) -> None:
    """The choice of stations, and how dv/v is measured."""
    carrier, settings = Carrier(proposal, project), project.settings
    has_stacks = proposal.settings["source.kind"] == "msnoise"
    networks = ["*"] if has_stacks else _items(settings.get("network", "")) or ["*"]
    used = [
        one
        for one in stations
        if ".".join(one.split(".")[:2]) not in project.unused_stations
        and any(fnmatchcase(one.split(".")[0], network) for network in networks)
    ]
    if used and used != stations:
        proposal.settings["source.stations"] = used
    _take_stacks(carrier)
    _take_reference(carrier)
    _take_coda(carrier)
    sides = {"left": "negative", "right": "positive"}
    carrier.carry("dtt_sides", lambda text: {"bands.sides": sides[text]}, "both")
    stackings = {"pws": "phase_weighted"}
    carrier.carry("stack_method", lambda text: {"dvv.stacking": stackings[text]}, "linear")
    carrier.carry("stretching_max", lambda t: {"dvv.max_stretch": float(t)}, *_DEFAULT_STRETCHES)
    # MSNoise's dates often only limit its next jobs, and would hide the rest of the record.
    dates = dict.fromkeys(("startdate", "enddate"), _DEFAULT_DATES)
    carrier.refuse_changed(dates, "to limit the dates, set source.start and source.end")
    carrier.refuse_changed(_FIXED_IN_MEASURING, "codaflow has no such setting")
    if project.varied_settings:
        proposal.remarks.append(
            f"Not carried over: the other values of {listed(project.varied_settings)} (only "
            "MSNoise's first set of settings is used)."
        )
    if not has_stacks:
        max_lag = proposal.settings.get("correlation.max_lag", DEFAULT_MAX_LAG)
        for name in proposal.bands:
            fit_coda(proposal, name, max_lag)


def _take_components(carrier: Carrier, name: str, ours: str) -> None:
    """One at a time, so that R and T without coordinates do not cost the others."""
    proposal, key = carrier.proposal, f"correlation.{ours}"
    taken: list[str] = []
    for component in _items(carrier.settings.get(name, "")):
        trial = Proposal(proposal.settings | {key: [*taken, component]}, proposal.bands)
        if (problem := first_problem(trial)) and problem != first_problem(proposal):
            proposal.remarks.append(f"Not carried over: {component} of {name} ({problem}).")
        else:
            taken.append(component)
    if taken:
        proposal.settings[key] = taken


def _take_filters(proposal: Proposal, project: Project) -> None:
    top = USABLE_BAND * proposal.settings["correlation.sampling_rate"]
    bands = {}
    for number, (low, high) in project.filters.items():
        if number in project.unused_filters:
            continue
        usable = max(low, HIGH_PASS), min(high, top)
        limits = f"at this sampling rate, a band lies within {HIGH_PASS:g}-{top:g} Hz"
        if 1.1 * usable[0] >= usable[1]:
            proposal.remarks.append(
                f"Not carried over: filter {number}, {low:g}-{high:g} Hz "
                f"({limits}, and is at least 10 % wide)."
            )
            continue
        bands[f"filter{number}"] = {"range": usable}
        if usable != (low, high):
            proposal.remarks.append(f"Filter {number}, {low:g}-{high:g} Hz, is narrowed: {limits}.")
    proposal.bands = bands or proposal.bands


def _take_stacks(carrier: Carrier) -> None:
    def convert(text: str) -> Changes:
        lengths = _stack_lengths(text)
        daily = [length for length in lengths if re.fullmatch(r"[1-9]\d{0,2}d", length)]
        reason = "a stack is a whole number of days, unless correlation.step is shorter"
        if not daily:
            raise Unmatched(reason)
        if others := [length for length in lengths if length not in daily]:
            remark = f"Not carried over: {', '.join(others)} of mov_stack ({reason})."
            carrier.proposal.remarks.append(remark)
        return {"dvv.stacks": list(dict.fromkeys(daily))}

    carrier.carry("mov_stack", convert)


def _stack_lengths(mov_stack: str) -> list[str]:
    """MSNoise 1.6 lists numbers of days, and MSNoise 2 pairs of length and step.

    >>> _stack_lengths("1,5"), _stack_lengths("(('6h', '1h'), ('48h', '1D'))")
    (['1d', '5d'], ['6h', '2d'])
    """
    stacks = ast.literal_eval(mov_stack.rstrip(",") + ",")
    if isinstance(stacks[0], tuple | list) and not isinstance(stacks[0][0], str):
        stacks = stacks[0]
    lengths = [f"{one}d" if isinstance(one, int) else one[0].lower() for one in stacks]
    in_days = {f"{24 * days}h": f"{days}d" for days in range(1, 1000)}
    return [in_days.get(length, length) for length in lengths]


def _take_reference(carrier: Carrier) -> None:
    ends = [carrier.settings.get(name, "") for name in ("ref_begin", "ref_end")]
    if not all(ends) or set(ends) <= set(_DEFAULT_DATES):
        return

    def convert(_: str) -> Changes:
        if any(re.fullmatch(r"-?\d+", end) for end in ends):
            raise Unmatched('it counts back from today; see "rolling" in dvv.reference')
        return {"dvv.reference": [parse_date(end).isoformat() for end in ends]}

    carrier.carry("ref_begin", convert)


def _take_coda(carrier: Carrier) -> None:
    if carrier.settings.get("dtt_lag") == "dynamic":
        carrier.carry("dtt_v", lambda text: {"bands.velocity": float(text)})
        carrier.refuse_changed({"dtt_width": ("30",)}, "the band sets the length of the coda")
        return
    start, width = (plain(carrier.settings.get(name, "")) for name in ("dtt_minlag", "dtt_width"))
    if not (isinstance(start, float) and isinstance(width, float) and start >= 0):
        carrier.refuse_changed(
            {"dtt_minlag": (), "dtt_width": ()}, "this is not a valid lag window"
        )
        return
    for name, band in carrier.proposal.bands.items():
        if width * band["range"][1] >= 4:
            band["coda"] = (start, start + width)
        else:
            carrier.refuse("dtt_width", f"the coda of {name} must span four periods")


def _items(text: str) -> list[str]:
    return [item for item in re.split(r"[,\s]+", text) if item]
