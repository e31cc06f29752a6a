"""Looking into the headers of new source files."""

from dataclasses import dataclass

from prefect import task

from codaflow.config import Config
from codaflow.core.arrays import batches
from codaflow.formats.files import File
from codaflow.runtime.task_options import in_the_flow, on_a_worker
from codaflow.sources import open_source
from codaflow.sources.dates import Dates
from codaflow.storage.notes import Entries, FileIndex
from codaflow.tasks.run_state import Run

_MOST_FILES_PER_TASK = 500


@dataclass(eq=False)
class NewFiles:
    files: list[File]

    def __str__(self) -> str:
        return f"{len(self.files)} files from {self.files[0].path}"


@task(**in_the_flow("find new files"))
def find_new_files(run: Run, index: FileIndex, dates: Dates, workers: int) -> list[NewFiles]:
    """The files that the index does not know, in a few batches for each worker."""
    files = run.source.unscanned(index, dates)
    size = min(_MOST_FILES_PER_TASK, len(files) // (2 * workers) + 1)
    return [NewFiles(files[part]) for part in batches(len(files), size)]


@task(**on_a_worker("scan", "Reading headers"))
def scan_files(config: Config, work: NewFiles) -> Entries:
    return open_source(config).scan(work.files)
