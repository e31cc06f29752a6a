"""A quick look at an archive or an MSNoise project, to propose settings that run as they are."""

import re
from collections.abc import Sequence
from pathlib import Path

from codaflow.config.correlation import DEFAULT_RATE
from codaflow.errors import SourceError
from codaflow.formats.files import Folder
from codaflow.formats.locations import is_url
from codaflow.sources.archive.survey import survey_archive
from codaflow.sources.fdsn.survey import survey_data_centre
from codaflow.sources.msnoise.carry_over import take_correlation, take_project
from codaflow.sources.msnoise.project import Project, read_project
from codaflow.sources.msnoise.stack_files import has_stacks
from codaflow.sources.msnoise.survey import survey_stacks
from codaflow.sources.proposal import Proposal


def survey(location: str, stations: Sequence[str] = ()) -> Proposal:
    proposal = _survey(location, stations)
    if stations:
        proposal.settings["source.stations"] = list(stations)
    return proposal


def _survey(location: str, stations: Sequence[str]) -> Proposal:
    if location.startswith(("http://", "https://")):
        return survey_data_centre(location, stations)
    folder = Folder(location)
    folder.require("Name the folder of your waveform files or of your MSNoise project.")
    project = read_project(folder)
    if has_stacks(folder, project.output):
        try:
            return survey_stacks(location, project)
        except SourceError:
            if not project.settings:
                raise
    data = project.settings.get("data_folder", "")
    if data.startswith(("fdsn://", "eida://")):
        return _survey_remote_project(data, project, stations)
    if data and not is_url(location):
        location = str(Path(location, data.removeprefix("sds://")))
        Folder(location).require(
            "The MSNoise project keeps its waveforms there, and has no daily stacks in "
            f"STACKS or {project.output}. Name the folder that holds either."
        )
    try:
        proposal = survey_archive(location, project, stations)
    except SourceError as error:
        raise SourceError(" ".join([*project.notes, str(error)])) from None
    proposal.remarks += project.notes
    return proposal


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
