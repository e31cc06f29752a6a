"""Putting one of MSNoise's settings into a proposal, or saying why that cannot be done."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

from pydantic import ValidationError

from codaflow.sources.msnoise.project import Project
from codaflow.sources.proposal import Proposal

Changes = dict[str, Any]
"""Values by their dotted key. A key of ``bands.`` holds for every band."""


class Carrier:
    """Changes a proposal only in ways that leave it valid, and remarks on the rest."""

    def __init__(self, proposal: Proposal, project: Project) -> None:
        self.proposal, self.settings = proposal, project.settings

    def carry(self, name: str, convert: Callable[[str], Changes], *defaults: str) -> None:
        if not self.is_chosen(name, defaults):
            return
        try:
            changes = convert(self.settings[name])
        except Unmatched as reason:
            self.refuse(name, str(reason))
            return
        except (ValueError, SyntaxError, TypeError, KeyError, IndexError, AttributeError):
            self.refuse(name, "codaflow does not know this value")
            return
        trial = deepcopy(self.proposal)
        for key, value in changes.items():
            if key.startswith("bands."):
                for band in trial.bands.values():
                    band[key.removeprefix("bands.")] = value
            else:
                trial.settings[key] = value
        if (problem := first_problem(trial)) and problem != first_problem(self.proposal):
            self.refuse(name, problem)
        else:
            self.proposal.settings, self.proposal.bands = trial.settings, trial.bands

    def is_chosen(self, name: str, defaults: tuple[str, ...]) -> bool:
        value = self.settings.get(name, "")
        return bool(value) and plain(value) not in map(plain, defaults)

    def refuse(self, name: str, reason: str) -> None:
        remark = f"Not carried over: {name} = {self.settings[name]} ({reason})."
        self.proposal.remarks.append(remark)

    def refuse_changed(self, fixed: dict[str, Any], reason: str) -> None:
        if changed := [f"{n} = {self.settings[n]}" for n in fixed if self.is_chosen(n, fixed[n])]:
            self.proposal.remarks.append(f"Not carried over: {', '.join(changed)} ({reason}).")


class Unmatched(Exception):
    """codaflow has nothing that does what this value does."""


def first_problem(proposal: Proposal) -> str:
    try:
        proposal.config()
    except ValidationError as error:
        first = error.errors()[0]
        setting = ".".join(part for part in first["loc"] if isinstance(part, str))
        return f"{setting} {first['msg'].removeprefix('Value error, ')}".strip()
    return ""


def plain(text: str) -> float | str:
    """So that 120. equals 120.0."""
    try:
        return float(text)
    except ValueError:
        return text.replace(" ", "").upper()
