"""Reading the correlation files of one folder, whatever their format."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from codaflow.core.arrays import Floats
from codaflow.errors import UnreadableFileError
from codaflow.formats.correlations.header import Header
from codaflow.formats.correlations.noisepy import describe_asdf, read_asdf
from codaflow.formats.correlations.single import complete, describe_trace, read_trace
from codaflow.formats.files import Folder, filesystem
from codaflow.formats.locations import is_url

_HDF5 = b"\x89HDF"
_REMOTE_BLOCKS = {"cache_type": "blockcache", "block_size": 2**18}


class Reader:
    """An ASDF file stays open until the next one is read, since it may hold all pairs of a day.

    A damaged file raises ``UnreadableFileError``. Faults that may pass stay ``OSError``.
    """

    def __init__(self, folder: Folder) -> None:
        self._folder, self._closing = folder, ExitStack()
        self._open: dict[str, Any] = {}

    def describe(self, path: str) -> list[Header]:
        if self._folder.read(path, 0, len(_HDF5)) != _HDF5:
            return [describe_trace(read_trace(self._folder.read(path)))]
        with self._asdf(path) as file:
            return describe_asdf(file, f"{self._folder.location}/{path}")

    def read(self, path: str, datasets: Sequence[str], day: int) -> tuple[Floats, float]:
        """The samples, and their weight among the other parts of the day."""
        if not datasets:
            return complete(read_trace(self._folder.read(path)).data), 1.0
        with self._asdf(path) as file:
            return read_asdf(file, datasets, day)

    def close(self) -> None:
        self._open = {}
        self._closing.close()

    @contextmanager
    def _asdf(self, path: str) -> Iterator[Any]:
        import h5py  # slow to import

        try:
            if path not in self._open:
                self.close()
                system, root = filesystem(self._folder.location)
                options = _REMOTE_BLOCKS if is_url(self._folder.location) else {}
                stream = self._closing.enter_context(system.open(f"{root}/{path}", **options))
                self._open[path] = self._closing.enter_context(h5py.File(stream, "r"))
            yield self._open[path]
        except (
            OSError,
            ArithmeticError,
            LookupError,
            RuntimeError,
            TypeError,
            ValueError,
        ) as error:
            # HDF5's own errors are a bare OSError, with no number from the system.
            if isinstance(error, OSError) and (error.errno or type(error) is not OSError):
                raise
            cause = f"{type(error).__name__}: {error}".splitlines()[0][:120]
            raise UnreadableFileError(
                f"damaged ASDF, or not as NoisePy writes it ({cause})"
            ) from None
