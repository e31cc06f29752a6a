"""``codaflow status``"""

from dataclasses import asdict, astuple

from codaflow.cli.options import DEFAULT_CONFIG, ConfigFile, Format, TableFormat

_COLUMNS = ("band", "first", "last", "total", "valid", "changed")
_LATEST_COLUMNS = ("component", "dvv_method", "stack_length", "time", "dvv", "error", "pairs")


def status(form: TableFormat = Format.TABLE, config: ConfigFile = DEFAULT_CONFIG) -> None:
    """Coverage, refusals by reason, suspect clocks and the latest dv/v."""
    from codaflow.cli.summary import print_status
    from codaflow.cli.terminal import print_json, print_rows
    from codaflow.config import load_config
    from codaflow.storage.status import read_status

    found = read_status(load_config(config).store)
    if form == Format.JSON:
        print_json(asdict(found))
    elif form == Format.CSV:
        rows = [
            (*(getattr(band, column) for column in _COLUMNS), *latest)
            for band in found.bands
            for latest in [astuple(one) for one in band.latest] or [(None,) * len(_LATEST_COLUMNS)]
        ]
        print_rows(_COLUMNS + _LATEST_COLUMNS, rows, form)
    else:
        print_status(found)
