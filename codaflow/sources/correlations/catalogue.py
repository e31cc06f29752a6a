"""All correlations that a folder's files hold, and what must be said of the rest."""

from collections import Counter
from collections.abc import Sequence

from codaflow.config import Config
from codaflow.config.source import Lags
from codaflow.errors import SourceError
from codaflow.formats.files import File
from codaflow.plurals import counted
from codaflow.sources.correlations.lags import header_has_lags, side_samples
from codaflow.sources.correlations.stacks import Stack, channel_rank, find_stacks
from codaflow.sources.proposal import listed
from codaflow.storage.correlations.inputs import Problem
from codaflow.storage.notes import Entries

ONE_SIDE = (
    "Correlations with only one side cannot show clock errors or reversed sensors, so these are "
    "not checked. A clock error would look like a change in dv/v."
)
_MOST_NAMED = 100


class Catalogue:
    """``entries`` are those of the files that fit the pattern, and ``others`` do not fit it."""

    def __init__(self, config: Config, entries: Entries, others: Sequence[File]) -> None:
        self._config, self._others, source = config, others, config.source
        found = list(find_stacks(entries, config))
        self.stacks = [
            one
            for one in found
            if isinstance(one, Stack) and channel_rank(one.channels, source.channels) is not None
        ]
        self.problems = [one for one in found if isinstance(one, Problem)]
        self.problems += [
            Problem(file.path, f'it does not fit source.layout, "{source.layout}"')
            for file in others[:_MOST_NAMED]
        ]
        if all(stack.problem for stack in self.stacks):
            cause = " {}: {}.".format(*self.problems[0]) if self.problems else ""
            if not cause and found:
                cause = " No channel there fits source.channels."
            raise SourceError(
                f"source.path is {source.path}, but no correlation there can be used.{cause}"
            )

    def of_band(self, name: str) -> list[Stack]:
        """All of them, unless the pattern has ``BAND``."""
        if stacks := [stack for stack in self.stacks if stack.band in (None, name)]:
            return stacks
        present = sorted({str(stack.band) for stack in self.stacks})
        raise self._config.error(
            f"source.layout has BAND, but no file has the band {name} there. The files have "
            f"{listed(present)}. Give each band one of these names."
        )

    def notes(self, used: Sequence[Stack]) -> list[str]:
        """For the summary of a run."""
        source = self._config.source
        notes = [ONE_SIDE] if source.is_one_sided else []
        if len(self._others) > _MOST_NAMED:
            notes.append(
                f"{counted(len(self._others), 'file')} do not fit source.layout, and are not used. "
                f"`codaflow status` names the first {_MOST_NAMED}."
            )
        orders = {(one.band, one.product, one.day, one.is_flipped) for one in used}
        if both := {key[1].pair for key in orders if key[3] and (*key[:3], False) in orders}:
            notes.append(
                f"The files have {listed(sorted(both))} in both orders of the stations. Where a "
                "day has both, the one in alphabetical order is used."
            )
        if source.lags == "centred" and (stack := next(filter(_is_off_centre, used), None)):
            notes.append(
                f'source.lags is "centred", but the header of {stack.file.path} puts zero lag '
                'elsewhere. If the headers are right, set it to "header".'
            )
        return notes


def usual_shape(stacks: Sequence[Stack], lags: Lags) -> tuple[float, int]:
    """The rate, and the samples on each side of zero lag, that most of the stacks have."""
    shapes = Counter(
        (stack.header.rate, side_samples(stack.header.length, stack.zero, lags))
        for stack in stacks
        if not stack.problem
    )
    if not shapes:
        example = f"{stacks[0].file.path}: {stacks[0].problem}"
        raise SourceError(f"No file of the chosen pairs and components can be used. {example}.")
    return shapes.most_common(1)[0][0]


def _is_off_centre(stack: Stack) -> bool:
    header = stack.header
    return header_has_lags(header) and abs((header.zero or 0) - stack.zero) > 1
