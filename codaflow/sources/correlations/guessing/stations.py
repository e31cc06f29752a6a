"""Which words of similar paths name the two stations."""

import re
from collections.abc import Iterator, Sequence
from itertools import product

Roles = dict[int, str]
"""The field of a pattern that stands for a word, by the word's place in the path."""

CHANNEL = re.compile("(?i:[BHESLMCD][HLNP][ZNERTU123])|[ZNERT]")
COMPONENT = re.compile("(?i)[ZNERT]{2}|Z[123]|[123]Z")
_NUMBER = re.compile(r"\d+")
_FORMS = (
    ("NET", "STA", "LOC", "CHAN"),
    ("NET", "STA", "CHAN"),
    ("NET", "STA", "LOC"),
    ("NET", "STA"),
    ("STA", "CHAN"),
    ("STA",),
)
_JOINING_WORDS = {"", "x", "to", "vs", "with"}
_OTHER_WORDS = re.compile(
    "(?i)x?corr?(elations?)?|[nx]?cc?fs?|[cx]c|egfs?|stacks?|stk|daily|days?|sac|mseed|data|out(put)?"
)


class Words:
    """Paths with the same separators. ``columns`` has the words at each place, path by path."""

    def __init__(self, separators: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.separators, self.columns = separators, list(zip(*rows, strict=True))
        self.distinct = [set(column) for column in self.columns]

    def are_like(self, place: int, pattern: re.Pattern[str]) -> bool:
        """Whether most of the words at a place fit."""
        column = self.columns[place]
        return 2 * sum(bool(pattern.fullmatch(word)) for word in column) > len(column)


def find_stations(words: Words) -> Roles:
    """Two stations, or else one. Empty if there seems to be none."""
    pairs = list(_pairs(words))
    if pairs:
        return min(pairs, key=lambda roles: _doubt(words, roles))
    places = range(len(words.columns))
    has_component = any(words.are_like(place, COMPONENT) for place in places)
    for form, start in product(_FORMS, reversed(places)):
        # Any word would pass for a bare station.
        is_clear = len(form) > 1 or has_component
        if is_clear and _is_station(words, form, start) and not words.are_like(start, _NUMBER):
            return _roles(form, start, "1")
    return {}


def _pairs(words: Words) -> Iterator[Roles]:
    for form, start, gap in product(_FORMS, range(len(words.columns)), (0, 1)):
        stop = start + len(form)
        second = stop + gap
        if not (_is_station(words, form, start) and _is_station(words, form, second)):
            continue
        between = "".join(words.separators[stop - 1 : second])
        is_joined = "{" not in between and (not gap or words.distinct[stop] <= _JOINING_WORDS)
        inner, others = (words.separators[n : n + len(form) - 1] for n in (start, second))
        one, other = (words.distinct[n + form.index("STA")] for n in (start, second))
        is_network = len(form) == 1 and {len(w) for w in one} == {2} and min(map(len, other)) > 2
        is_repeated = (
            "/" in between and words.columns[start:stop] == words.columns[second:][: len(form)]
        )
        is_joined &= not is_repeated
        if is_joined and inner == others and _styles(one) & _styles(other) and not is_network:
            yield _roles(form, start, "1") | _roles(form, second, "2")


def _styles(names: set[str]) -> set[tuple[bool, bool]]:
    """A station is not paired with a number or a word that happens to follow it."""
    return {(name.isdigit(), name.islower()) for name in names}


def _roles(form: Sequence[str], start: int, end: str) -> Roles:
    return {start + number: name + end for number, name in enumerate(form)}


def _is_station(words: Words, form: Sequence[str], start: int) -> bool:
    if start + len(form) > len(words.columns):
        return False
    inner = words.separators[start : start + len(form) - 1]
    if start and "{" in words.separators[start - 1] and "" in words.distinct[start]:
        return False  # it is only what follows a date
    if not set(inner) <= set("._-") or len(set(inner)) > 1:
        return False
    for place, name in enumerate(form, start):
        lengths = {len(word) for word in words.distinct[place]}
        is_other = any(words.are_like(place, kind) for kind in (COMPONENT, _OTHER_WORDS))
        is_channel = words.are_like(place, CHANNEL)
        fits = {
            "NET": lengths <= ({0, 1, 2} if "." in inner else {2}),
            "STA": 0 not in lengths and not is_other and not (is_channel and lengths == {3}),
            "LOC": lengths <= {0, 2} and not is_other,
            "CHAN": is_channel,
        }
        if not fits[name]:
            return False
    return True


def _doubt(words: Words, roles: Roles) -> tuple[int, int, bool, bool, int]:
    """The least for the longest names, which leave the fewest changing words unexplained."""
    explained = [words.columns[place] for place in roles]
    changing = (c for c, own in zip(words.columns, words.distinct, strict=True) if len(own) > 1)
    first, second = (words.columns[place] for place, name in roles.items() if "STA" in name)
    spans_folders = "/" in words.separators[min(roles) : max(roles)]
    unexplained = sum(column not in explained for column in changing)
    return -len(roles), unexplained, first == second, spans_folders, -max(roles)
