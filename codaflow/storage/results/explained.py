"""The variables of ``explained/<band>``: type, units and meaning."""

from codaflow.storage.results.variables import Variable

EXPLAINED = {
    "dvv": Variable("relative change in velocity, positive when faster"),
    "model": Variable("sum of the terms"),
    "residual": Variable("dvv minus model"),
    "residual_error": Variable("one standard deviation of residual, including its slow variations"),
    "score": Variable("most significant ramp in residual up to this day, in standard errors"),
    "verdict": Variable("quiet, trend, or why the day is not tested", None, "str"),
    "in_sample": Variable("whether the day is in the training period of its model", None, "bool"),
}
TERMS = {
    "constant": Variable("constant term of the model"),
    "trend": Variable("linear trend of dvv"),
    "season": Variable("annual cycle that the weather does not explain"),
    "heat": Variable("change of dvv with temperature"),
    "water": Variable("change of dvv with precipitation"),
    "earthquakes": Variable("drops at earthquakes, and their healing"),
}
SPELLS = {
    "spell_onset": Variable("the day on which the slow change began", None, "datetime64[ns]"),
    "spell_seen": Variable("the day on which the slow change was found", None, "datetime64[ns]"),
    "spell_last": Variable(
        "the last day on which the slow change was seen", None, "datetime64[ns]"
    ),
    "spell_size": Variable(
        "change of residual since the onset, on the day when it was most significant"
    ),
    "spell_error": Variable("one standard deviation of spell_size"),
    "spell_ongoing": Variable("whether the slow change continues", None, "bool"),
}
DROPS = {
    "origin_time": Variable("time of the earthquake", None, "datetime64[ns]"),
    "drop": Variable("change of dvv one day after the earthquake, negative when slower"),
    "drop_error": Variable("one standard deviation of drop"),
    "recovery_days": Variable(
        "recovery time, until 1/e of the drop is left; NaN if longer than the fitted period", "days"
    ),
}
DATASET_NAMES = {*EXPLAINED, *TERMS, *SPELLS, *DROPS, "time", "spell", "event"}
"""The variables and dimensions of one series' explanation."""
RESERVED_NAMES = {*DATASET_NAMES, "group", "component"}
"""Those that a further weather column cannot give to its term."""


def explained_path(band: str, *, of_groups: bool) -> str:
    """That of the station groups has ``group`` as a first dimension."""
    return f"explained_groups/{band}" if of_groups else f"explained/{band}"


def weather_terms(terms: list[str]) -> list[str]:
    return [name for name in terms if name in ("heat", "water") or name not in TERMS]


def term_variable(name: str) -> Variable:
    """A further weather column gives its name to its term."""
    return TERMS.get(name) or Variable(f"change of dvv with {name}")
