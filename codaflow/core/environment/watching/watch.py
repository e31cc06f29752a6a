"""The sequential test: day by day, has the residual begun to ramp, or stepped at an earthquake?"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from codaflow.core.arrays import Floats, Ints
from codaflow.core.environment.fitting.model import Model
from codaflow.core.environment.watching.healing import Earthquake
from codaflow.core.environment.watching.scan import LONGEST_RAMP, Scan, scan
from codaflow.core.environment.weather import YEAR

FALSE_ALARMS_PER_YEAR = 0.2
"""At most, in noise of the kind that the model knows. `benchmarks.explaining` measures it."""

# In standard errors: to begin a spell, to keep it going, and to admit an earthquake.
_ALARM, _RELEASE, _STEP = 3.6, 1.5, 4.5
# In the model's own noise, this share of the days have a score below this one.
_QUANTILE, _USUAL_SCORE = 0.8, 2.1
_CALIBRATION_DAYS, _MOST_EXCESS = 300, 2.0
_CONFIRMATIONS = 3  # samples in a row
# The misfit by which an earthquake must beat every ramp, and may lose to a step at another time.
_OVER_RAMPS, _UNDER_STEPS = 12.0, 2.0
BLOCK, _BASELINE = 182, YEAR  # days tested at once, and the days before them
_RECOVERY_DAYS, _OVERSHOOT = 2 * YEAR, 0.25


class Spell(NamedTuple):
    """A slow change that began on day ``onset``, was clear on ``seen``, and showed until ``last``.

    ``size`` is the change since the onset, on the day of its highest ``score``. A ``recovery``
    only undoes an earlier spell. A ``seismic`` spell turned out to be an earthquake's step.
    """

    onset: int
    seen: int
    last: int
    size: float
    error: float
    score: float
    ongoing: bool = True
    recovery: bool = False
    seismic: bool = False


@dataclass
class Watch:
    """``score`` is each day's clearest ramp in standard errors, and NaN if it was not judged."""

    events: Floats
    smoothed: bool
    score: Floats
    earthquakes: list[Earthquake] = field(default_factory=list)
    spells: list[Spell] = field(default_factory=list)
    _streak: int = 0
    _excess: float = 1.0
    _past_scores: list[tuple[int, float]] = field(default_factory=list)

    def advance(self, model: Model, first: int, stop: int, judging: bool) -> None:
        """Go through these days. If not ``judging``, look for earthquakes only."""
        usable = np.flatnonzero(np.isfinite(model.residual))
        for start in range(first, stop, BLOCK):
            day, end = start, min(start + BLOCK, stop)
            if not self._ongoing():
                self._calibrate(start)
            while day < end:
                ended = [spell.last + 1 for spell in self.spells if not spell.ongoing]
                samples = usable[(usable >= max([start - _BASELINE, *ended])) & (usable < end)]
                day = self._follow(model, samples, day, judging) or end

    def saved(self, first: int, stop: int) -> list[Any]:
        """What going through these days has left."""
        past = np.array([one for one in self._past_scores if one[0] >= first])
        found = list(self.earthquakes), list(self.spells)
        return [self.score[first:stop].copy(), past, *found, self._streak, self._excess]

    def restore(self, first: int, stop: int, saved: list[Any]) -> None:
        """In place of going through these days."""
        self.score[first:stop], past, earthquakes, spells, self._streak, self._excess = saved
        self._past_scores += [(int(day), score) for day, score in past.tolist()]
        self.earthquakes = [Earthquake(*one) for one in earthquakes]
        self.spells = [Spell(*one) for one in spells]

    def _calibrate(self, today: int) -> None:
        """Real residuals are wilder than any fit expects. The site's own past says by how much."""
        past = [(day, score) for day, score in self._past_scores if day < today - LONGEST_RAMP]
        if past and past[-1][0] - past[0][0] >= _CALIBRATION_DAYS:
            usual = np.quantile([abs(score) for _, score in past], _QUANTILE)
            self._excess = float(np.clip(usual / _USUAL_SCORE, 1, _MOST_EXCESS))

    def _follow(self, model: Model, samples: Ints, first: int, judging: bool) -> int | None:
        """Returns the day from which to scan again, if what is known has changed."""
        admitted = [quake.onset for quake in self.earthquakes]
        events = self.events[~np.isin(self.events, admitted)]
        if not len(samples) or samples[-1] < first:
            return None
        if not judging and not ((events > samples[0]) & (events < samples[-1])).any():
            return None
        found = scan(model, samples, self.earthquakes, events, self.smoothed)
        for row in range(samples.searchsorted(first), len(samples)):
            day = int(samples[row])
            if self._admit(found, row, day):
                return day
            if judging and self._judge(found, row, day):
                return day + 1
        return None

    def _admit(self, found: Scan, row: int, day: int) -> bool:
        onset, statistic, error = found.events.clearest(row)
        to_beat = max(found.ramp_rival[row] + _OVER_RAMPS, found.step_rival[row] - _UNDER_STEPS)
        if statistic**2 < to_beat or abs(statistic) < _STEP * self._excess:
            return False
        blur = int(found.blurs[np.abs(found.events.statistic[row]).argmax()])
        self.earthquakes.append(Earthquake(float(onset), day, float(abs(statistic) * error), blur))
        spell = self._ongoing()
        if spell and spell.onset >= onset - blur - _CONFIRMATIONS:
            self.spells[-1] = spell._replace(ongoing=False, seismic=True)
        return True

    def _judge(self, found: Scan, row: int, day: int) -> bool:
        """Returns whether a spell has ended, so that the test starts afresh from the new level."""
        onset, statistic, _ = found.ramps.clearest(row)
        self._past_scores.append((day, statistic))
        self.score[day] = score = float(statistic / self._excess)
        if spell := self._ongoing():
            onward = found.ramps.statistic[row] * np.sign(spell.score)
            if onward.max(initial=0) < _RELEASE * self._excess:
                self.spells[-1] = spell._replace(ongoing=False)
                return True
            if score / spell.score > 1:
                size, error = found.change(row, spell.onset)
                spell = spell._replace(size=size, error=error * self._excess, score=score)
            if spell.recovery and not _undoes(spell, self.spells[:-1], found.level(row)):
                spell = spell._replace(recovery=False, seen=day)
            self.spells[-1] = spell._replace(last=day)
            return False
        rival = max(found.ramp_rival[row], found.step_rival[row])
        maybe_seismic = found.events.clearest(row)[1] ** 2 > rival
        self._streak = self._streak + 1 if abs(score) > _ALARM and not maybe_seismic else 0
        if self._streak >= _CONFIRMATIONS:
            self._streak = 0
            size, error = found.change(row, onset)
            spell = Spell(int(onset), day, day, size, error * self._excess, score)
            self.spells.append(
                spell._replace(recovery=_undoes(spell, self.spells, found.level(row)))
            )
        return False

    def _ongoing(self) -> Spell | None:
        return self.spells[-1] if self.spells and self.spells[-1].ongoing else None


def _undoes(spell: Spell, earlier: list[Spell], level: float) -> bool:
    """Whether it only takes the residual, now at ``level``, back to zero after the last change."""
    changes = [one for one in earlier if not one.recovery and not one.seismic]
    if not changes or spell.onset - changes[-1].last > _RECOVERY_DAYS:
        return False
    beyond_zero = level if spell.score > 0 else -level
    allowed = max(_OVERSHOOT * abs(spell.size), 2 * spell.error)
    return spell.score * changes[-1].score < 0 and beyond_zero < allowed
