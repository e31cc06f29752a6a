"""``codaflow discriminate``"""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from codaflow.cli.options import Format, TableFormat
from codaflow.cli.records import Channel, Records
from codaflow.errors import CodaflowError
from codaflow.plurals import counted

if TYPE_CHECKING:
    from codaflow.core.arrays import Floats
    from codaflow.core.discrimination.model import Examples
    from codaflow.core.discrimination.preprocessing import Preprocessing

_ENOUGH_EVENTS = 20

app = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Tell earthquakes from blasts by waveform."
)


class Features(StrEnum):
    PHYSICAL = "physical"
    PAPER = "paper"


_Labels = Annotated[
    Path,
    typer.Argument(metavar="LABELS.csv", help="A table with the columns path, event_id and label."),
]
_ModelFile = Annotated[
    Path, typer.Option("--model", metavar="FILE", help="The model's file, in JSON.")
]
_FeatureChoice = Annotated[
    Features,
    typer.Option(
        help="physical uses six entropies, spectra and envelopes. paper uses only the entropies."
    ),
]
_SamplingRate = Annotated[
    float,
    typer.Option(
        metavar="HZ", help="Records are resampled to this rate. Bands and windows scale with it."
    ),
]
_Seed = Annotated[int, typer.Option(min=0, max=2**31, help="The seed of the random numbers.")]


@app.command()
def train(
    labels: _Labels,
    model: _ModelFile,
    features: _FeatureChoice = Features.PHYSICAL,
    sampling_rate: _SamplingRate = 50.0,
    channel: Channel = None,
    seed: _Seed = 0,
) -> None:
    """Train a model on labelled records, and write it to a file."""
    from codaflow.cli.terminal import say
    from codaflow.core.discrimination.metric import event_means
    from codaflow.core.discrimination.model import Model
    from codaflow.formats.records.models import save_model

    if model.is_dir() or model.resolve() == labels.resolve():
        raise CodaflowError(
            f"--model names {model}, which is a folder or the labels file. Name a new file."
        )
    settings = _preprocessing(features, sampling_rate)
    examples = _read_examples(labels, settings, channel, fewest_events=2)
    save_model(Model.train(examples, settings, seed), model)
    classes = event_means(examples.targets, examples.events)
    explosions = int(classes.sum())
    say(
        f"Wrote {model}, from {counted(len(examples.targets), 'record')} of "
        f"{counted(len(classes) - explosions, 'earthquake')} "
        f"and {counted(explosions, 'explosion')}."
    )


@app.command()
def predict(
    records: Records,
    model: _ModelFile,
    event: Annotated[
        bool, typer.Option("--event", help="All records show the same event. Print one row for it.")
    ] = False,
    channel: Channel = None,
    form: TableFormat = Format.TABLE,
) -> None:
    """Print the probability that each record shows an explosion."""
    from codaflow.cli.terminal import print_rows, remark
    from codaflow.core.discrimination.features import describe
    from codaflow.core.discrimination.model import label_of
    from codaflow.core.record import UnusableRecordError, Verdict
    from codaflow.formats.records.models import load_model
    from codaflow.formats.records.reading import list_records, read_record

    trained = load_model(model)
    rows: list[tuple[Any, ...]] = []
    descriptions, unfamiliar = [], 0
    for path in list_records(records):
        try:
            found = describe(read_record(path, channel), trained.preprocessing)
        except UnusableRecordError as error:
            remark(f"{path}: {error}.")
            rows.append((str(path), None, None, error.verdict.value, None))
            continue
        descriptions.append(found)
        verdict, probability = trained.judge_record(found)
        unfamiliar += verdict == Verdict.UNFAMILIAR
        rows.append((str(path), label_of(probability), probability, verdict.value, found.snr))
    if unfamiliar:
        remark(
            f"Not classified, as unfamiliar: {unfamiliar} of {counted(len(rows), 'record')}. They "
            "are unlike the training records. If they show real events, train the model on more "
            "events from these stations."
        )
    if event:
        probability, count = trained.judge_event(descriptions)
        if not count and not unfamiliar:
            remark("No record shows an event above its noise, so there is no probability.")
        row = label_of(probability), probability, count
        print_rows(("label", "probability", "records"), [row], form)
    else:
        print_rows(("path", "label", "probability", "reason", "snr"), rows, form)


@app.command()
def evaluate(
    labels: _Labels,
    splits: Annotated[
        int, typer.Option(min=1, max=10_000, help="The number of random 80/20 splits.")
    ] = 100,
    features: _FeatureChoice = Features.PHYSICAL,
    sampling_rate: _SamplingRate = 50.0,
    channel: Channel = None,
    seed: _Seed = 0,
    form: TableFormat = Format.TABLE,
) -> None:
    """Compare seven models on events that they were not trained on."""
    import numpy as np

    from codaflow.cli.progress import progress_bars
    from codaflow.core.discrimination.evaluation import score_split

    settings = _preprocessing(features, sampling_rate)
    examples = _read_examples(labels, settings, channel, fewest_events=3)
    scores = []
    with progress_bars() as bars:
        bars.begin("splits", splits)
        for split_seed in np.random.SeedSequence(seed).generate_state(splits).tolist():
            scores.append(score_split(examples, settings, split_seed))
            bars.advance("splits")
    spreads = np.std(scores, axis=0, ddof=1) if splits > 1 else np.full_like(scores[0], np.nan)
    _print_scores(np.mean(scores, axis=0), spreads, form)


def _preprocessing(features: Features, sampling_rate: float) -> "Preprocessing":
    from codaflow.core.discrimination.preprocessing import Preprocessing

    if not 1 <= sampling_rate <= 1e5:
        raise CodaflowError(f"--sampling-rate is {sampling_rate:g}. Give one from 1 to 100000 Hz.")
    return Preprocessing.at_rate(sampling_rate, features.value)


def _read_examples(
    labels: Path, settings: "Preprocessing", channel: str | None, fewest_events: int
) -> "Examples":
    import numpy as np

    from codaflow.cli.progress import progress_bars
    from codaflow.cli.terminal import remark
    from codaflow.core.discrimination.features import describe
    from codaflow.core.discrimination.model import EARTHQUAKE, EXPLOSION, Examples
    from codaflow.core.record import UnusableRecordError
    from codaflow.formats.records.labels import read_labels, require_events
    from codaflow.formats.records.reading import read_record

    rows = read_labels(labels)
    require_events(rows, fewest_events, labels)
    described = {}
    with progress_bars() as bars:
        bars.begin("records", len(rows))
        for row in rows:
            try:
                described[row] = describe(read_record(row.path, channel), settings)
            except UnusableRecordError as error:
                remark(f"{labels}, line {row.line}: {row.path.name} is left out: {error}.")
            bars.advance("records")
    require_events(list(described), fewest_events, labels)
    if noisy := [row.line for row, found in described.items() if found.is_noise]:
        remark(
            f"{labels}: no event stands out in {counted(len(noisy), 'record')}, the first on line "
            f"{noisy[0]}. They are used, but the model would be better without them."
        )
    for label in (EARTHQUAKE, EXPLOSION):
        if (count := len({row.event for row in described if row.label == label})) < _ENOUGH_EVENTS:
            remark(
                f"{labels} has only {counted(count, label)}, too few for a model that can be "
                f"trusted. Label at least {_ENOUGH_EVENTS} events of each class."
            )
    return Examples(
        np.array([found.features for found in described.values()]),
        np.array([float(row.label == EXPLOSION) for row in described]),
        np.unique([row.event for row in described], return_inverse=True)[1],
    )


def _print_scores(means: "Floats", spreads: "Floats", form: Format) -> None:
    import numpy as np

    from codaflow.cli.terminal import print_rows, say
    from codaflow.core.discrimination.evaluation import METRICS, MODELS

    pairs = np.stack([means, spreads], axis=-1)
    if form != Format.TABLE:
        columns = [name for metric in METRICS for name in (metric, f"{metric}_std")]
        rows = [(name, *row.ravel().tolist()) for name, row in zip(MODELS, pairs, strict=True)]
        print_rows(["model", *columns], rows, form)
        return
    # Two tables, so that each fits a terminal.
    for part in (slice(4), slice(4, None)):
        if part.start:
            say()
        cells = [[f"{m:.2f}±{s:.2f}".removesuffix("±nan") for m, s in row[part]] for row in pairs]
        rows = [(name, *row) for name, row in zip(MODELS, cells, strict=True)]
        print_rows(["model", *METRICS[part]], rows, form)
