"""A quick look at a source of any kind, to propose settings that run as they are."""

import re
from collections.abc import Sequence
from pathlib import Path

from codaflow.config.correlation import DEFAULT_RATE
from codaflow.errors import SourceError
from codaflow.formats.files import Folder
from codaflow.formats.locations import is_url
from codaflow.sources.archive.survey import survey_archive
from codaflow.sources.correlations.guessing.recognition import holds_correlations
from codaflow.sources.correlations.layout import EXAMPLE
from codaflow.sources.correlations.survey import survey_correlations
from codaflow.sources.fdsn.survey import survey_data_centre
from codaflow.sources.msnoise.carry_over import take_correlation, take_project
from codaflow.sources.msnoise.project import Project, read_project
from codaflow.sources.msnoise.stack_files import has_stacks
from codaflow.sources.msnoise.survey import survey_stacks
from codaflow.sources.proposal import Proposal


def survey(location: str, stations: Sequence[str] = (), layout: str | None = None) -> Proposal:
    """With a ``layout``, the source is a folder of correlations."""
    proposal = _survey(location, stations, layout)
    if stations:
        proposal.settings["source.stations"] = list(stations)
    return proposal


def _survey(location: str, stations: Sequence[str], layout: str | None) -> Proposal:
    if location.startswith(("http://", "https://")):
        return survey_data_centre(location, stations)
    folder = Folder(location)
    folder.require("Name the folder of your waveform files, correlations or MSNoise project.")
    project = read_project(folder)
    if has_stacks(folder, project.output) and not layout:
        try:
            return survey_stacks(location, project)
        except SourceError:
            if not project.settings and not holds_correlations(folder):
                raise
    if layout or (not project.settings and holds_correlations(folder)):
        return _survey_correlations(location, project, stations, layout)
    data = project.settings.get("data_folder", "")
    if data.startswith(("fdsn://", "eida://")):
        return _survey_remote_project(data, project, stations)
    if data and not is_url(location):
        location = str(Path(location, data.removeprefix("sds://")))
        Folder(location).require(
            "The MSNoise project keeps its waveforms there, and has no daily stacks in STACKS or "
            f"{project.output}. Name the folder that holds the waveforms or the stacks."
        )
    try:
        proposal = survey_archive(location, project, stations)
    except SourceError as error:
        raise SourceError(" ".join([*project.notes, str(error)])) from None
    proposal.remarks += project.notes
    return proposal


def _survey_correlations(
    location: str, project: Project, stations: Sequence[str], layout: str | None
) -> Proposal:
    try:
        return survey_correlations(location, project, stations, layout)
    except SourceError as error:
        if layout:
            raise
        raise SourceError(
            f"These files seem to be correlations. {error} You can give their pattern, as in "
            f'--layout "{EXAMPLE}".'
        ) from None


def _survey_remote_project(uri: str, project: Project, stations: Sequence[str]) -> Proposal:
    """An MSNoise 2 project that has no stacks yet, and fetches its waveforms."""
    named = uri.partition("://")[2].strip("/")
    address = re.sub(r"://.*@", "://", named)
    chosen = list(stations) or sorted(project.used_stations)
    if uri.startswith("eida://") and (not address or is_url(address)):
        address = "eida-routing"
    proposal = survey_data_centre(address, chosen)
    if chosen:
        proposal.settings["source.stations"] = chosen
    rate = proposal.settings.get("correlation.sampling_rate", DEFAULT_RATE)
    take_correlation(proposal, project, rate)
    take_project(proposal, project, chosen)
    proposal.remarks.append(
        "Not carried over: a login to the data centre (see Data centres in the manual)."
    )
    return proposal
