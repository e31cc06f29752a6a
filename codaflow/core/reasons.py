"""Why a value is there or missing. The numbers are stored, so they never change."""

from enum import IntEnum

import numpy as np

from codaflow.core.arrays import Bools, Ints


class Reason(IntEnum):
    NO_DATA = 0
    OK = 1
    CHANGED = 2
    GAPS = 3
    FLAT = 4
    UNREADABLE = 5
    LOW_RATE = 6
    DRIFT = 7
    DISSIMILAR = 8
    POLARITY = 9
    CLOCK = 10
    INCOHERENT = 11
    NO_REFERENCE = 12
    TOO_FAR = 13
    OUT_OF_RANGE = 14
    NO_METADATA = 15
    AMBIGUOUS = 16
    UNRELATED = 17
    EXCLUDED = 18
    DUPLICATE = 19
    MISDATED = 20
    HUM = 21

    @property
    def label(self) -> str:
        return self.name.lower()

    @property
    def explanation(self) -> str:
        return _EXPLANATIONS[self]


LABELS = np.array([reason.label for reason in Reason])
"""By stored number."""

_EXPLANATIONS = {
    Reason.NO_DATA: "A station has no data.",
    Reason.OK: "The correlation resembles the reference.",
    Reason.CHANGED: "The waveform has changed, but the nearby days share it, so it is used.",
    Reason.GAPS: "Too few windows are free of gaps. A shorter correlation.window keeps more.",
    Reason.FLAT: "The signal is constant, or its correlation never varies. Check the sensor.",
    Reason.UNREADABLE: "A file is damaged. Replace it and run again.",
    Reason.LOW_RATE: "A station is sampled too slowly for this band.",
    Reason.DRIFT: "The correlation's baseline drifts away from zero.",
    Reason.DISSIMILAR: "The correlation resembles neither the reference nor the nearby days.",
    Reason.POLARITY: (
        "A sensor was reversed for one or two time steps. A longer reversal is corrected."
    ),
    Reason.CLOCK: "The time shift is larger than dvv.max_offset. Raise that setting.",
    Reason.INCOHERENT: "No day of this pair resembles the next. Try a lower band.",
    Reason.NO_REFERENCE: 'The reference period has no valid data. Widen it, or use "first 30d".',
    Reason.TOO_FAR: "The pair's coda lies beyond correlation.max_lag. Raise it, or set a coda.",
    Reason.OUT_OF_RANGE: (
        "The best stretch is not within dvv.max_stretch. Raise it if the change is real."
    ),
    Reason.NO_METADATA: (
        "The inventory lacks a response, an orientation or coordinates for this day."
    ),
    Reason.AMBIGUOUS: "A clock may be wrong, or a sensor reversed. The data cannot tell which.",
    Reason.UNRELATED: (
        'The new waveform is unrelated to the reference. Use the reference "evolving".'
    ),
    Reason.EXCLUDED: "An [[exclude]] in the settings leaves it out.",
    Reason.DUPLICATE: "Another station name has the same data.",
    Reason.MISDATED: "The station's files are dated 1,024 weeks too early, by a GPS week rollover.",
    Reason.HUM: "One frequency fills the coda, as from a machine. Choose a band without it.",
}


def is_valid(reasons: Ints | int) -> Bools:
    """Whether each stored code stands for data that is used."""
    return np.asarray((reasons == Reason.OK.value) | (reasons == Reason.CHANGED.value))
