"""A pattern for ``source.layout``, from the paths of the files."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from codaflow.sources.correlations.guessing.dates import mark_dates
from codaflow.sources.correlations.guessing.stations import (
    CHANNEL,
    COMPONENT,
    Roles,
    Words,
    find_stations,
)
from codaflow.sources.correlations.layout import fits, is_plain_text, split_ending

_MOST_PATHS = 5000
_MOST_SHAPES = 4
_MOST_BANDS = 8
# A folder such as 0.1-1Hz is one word.
_WORD = re.compile(
    r"(?<![^/])[A-Za-z_]*[\d.p]+[-_][\d.p]+(?<=\d)_?(?:[Hh]z|s)(?=/)"
    r"|(?<![^/])[a-z_]*(?=[\d_-]*\.)\d[\d.]*[-_]\d[\d.]*(?=/)|[A-Za-z0-9]*"
)
_SEPARATOR = re.compile(r"(?s)\{[^}]*\}|.")
_TWO_CHANNELS = re.compile("(?i)([A-Z][HLNP][ZNERT123]){2}")


class _Path(NamedTuple):
    words: list[str]
    separators: tuple[str, ...]
    date: tuple[str, ...]
    ending: str


def guess_layout(paths: Sequence[str], *, with_stations: bool = True) -> str:
    """The pattern that most of them fit. Without stations, it leaves those to the headers.

    >>> guess_layout(["ZZ/XX.A_XX.B/2024.001.sac", "ZZ/XX.A_XX.C/2024.002.sac"])
    'COMP/NET1.STA1_NET2.STA2/YEAR.DAY.sac'
    """
    # Neighbours too, since they show which words tell two versions of a correlation apart.
    some = sorted({*paths[:: len(paths) // _MOST_PATHS + 1], *paths[:_MOST_PATHS]})
    shapes = defaultdict(list)
    for path in map(_split, some):
        shapes[path.separators].append(path)
    largest = sorted(shapes.values(), key=len, reverse=True)[:_MOST_SHAPES]
    # Stacks over all time may be more than the dated files that are there so far.
    largest = [shape for shape in largest if shape[0].date] or largest
    layouts = [layout for shape in largest for layout in _layouts(shape, with_stations)]
    return max(layouts, key=lambda layout: sum(fits(path, layout) for path in some))


def _split(path: str) -> _Path:
    stem, ending = split_ending(path)
    text, date = mark_dates(re.sub("[{}]", "?", stem).replace(".--", "."))
    words, separators, place = [], [], 0
    while word := _WORD.match(text, place):
        words.append(word[0])
        if not (separator := _SEPARATOR.match(text, word.end())):
            break
        separators.append(separator[0])
        place = separator.end()
    return _Path(words, tuple(separators), date, ending)


def _layouts(paths: list[_Path], with_stations: bool) -> Iterator[str]:
    words = Words(paths[0].separators, [path.words for path in paths])
    roles = find_stations(words)
    roles |= _components(words, roles)
    roles |= _rest_of_the_date(words, roles)
    roles |= _other_words(words, roles, [path.date for path in paths])
    parts = [roles[place] + after for place, after in enumerate([*words.separators, ""])]
    layout = re.sub("[{}]", "", "".join(parts))
    if not with_stations:
        layout = re.sub(r"(NET|STA)1([^/]*(STA|LOC)2)?", "*", layout)
    layout = re.sub(r"\*+", "*", layout)
    if len({path.ending.lower() for path in paths}) == 1:
        layout += paths[0].ending
    yield layout
    if "LOC" not in layout:  # only some stations may have one
        yield re.sub(r"NET(\d)\.STA\d", r"\g<0>.LOC\1", layout)


def _components(words: Words, taken: Roles) -> Roles:
    if "CHAN2" in taken.values():
        return {}
    free = [place for place in range(len(words.columns)) if place not in taken]
    for kind, field in ((COMPONENT, "COMP"), (_TWO_CHANNELS, "CHAN1CHAN2")):
        if places := [place for place in free if words.are_like(place, kind)]:
            return {places[-1]: field}
    fields = [name for name in ("CHAN1", "CHAN2") if name not in taken.values()]
    channels = [place for place in free if words.are_like(place, CHANNEL)]
    return dict(zip(channels[-len(fields) :], fields, strict=False))


def _rest_of_the_date(words: Words, taken: Roles) -> Roles:
    """Numbers that stand apart from the year, or an hour that follows the date."""
    found: Roles = {}
    for place, own in enumerate(words.distinct):
        known = "".join([*words.separators, *found.values()])
        if place in taken or "YEAR" not in known or not all(word.isdigit() for word in own):
            continue
        widths, numbers = {len(word) for word in own}, set(map(int, own))
        if "DAY" in known:
            follows = place > 1 and words.separators[place - 2].endswith("DAY}")
            if follows and "HOUR" not in known and "00" in own and max(numbers) < 24:
                found[place] = "HOUR"
        elif len(own) > 1 and min(numbers) > 0:
            if "MONTH" in known and max(widths) <= 2 and max(numbers) <= 31:
                found[place] = "MDAY"
            elif "MONTH" not in known and max(widths) == 3 and max(numbers) <= 366:
                found[place] = "DAY"
    return found


def _other_words(words: Words, taken: Roles, dates: list[tuple[str, ...]]) -> Roles:
    """A word that tells two versions of one correlation apart is a band, or is kept as it is."""
    found: Roles = {}
    keys: list[object] = list(zip(dates, *(words.columns[place] for place in taken), strict=True))
    is_identified = bool(dates[0]) and "STA1" in taken.values()
    for place, column in enumerate(words.columns):
        if place in taken:
            continue
        is_folder = "/" in "".join(words.separators[place:])
        versions = list(zip(keys, column, strict=True))
        if is_identified and len(set(versions)) > len(set(keys)):
            keys = list(versions)
            is_band = is_folder and "BAND" not in found.values() and "" not in column
            is_band &= len(words.distinct[place]) <= _MOST_BANDS
            found[place] = "BAND" if is_band else _as_text(_first_choice(column), words, place)
        elif len(words.distinct[place]) > 1 or any(column == words.columns[n] for n in taken):
            found[place] = "*" if any(column) else ""
        else:
            found[place] = _as_text(column[0], words, place)
    return found


def _first_choice(versions: Sequence[str]) -> str:
    """Numbers are taken for lengths of stacks, of which the shortest tells most.

    >>> _first_choice(["10d", "10d", "5d"]), _first_choice(["pws", "linear"])
    ('5d', 'linear')
    """
    if all(word[:1].isdigit() for word in versions):
        return min(versions, key=lambda word: (len(word), word))
    return Counter(sorted(versions)).most_common(1)[0][0]


def _as_text(word: str, words: Words, place: int) -> str:
    """Capitals that touch a field would hide it."""
    touches = "{" in "".join(words.separators[max(place - 1, 0) : place + 1])
    if touches:
        word = re.sub("^[A-Z]|[A-Z]$", "?", word)
    return word if is_plain_text(word.replace("?", "_")) else "?" * len(word)
