"""The ``[groups]`` settings."""

from typing import Annotated, Any

from pydantic import BeforeValidator

from codaflow.config.values import Patterns

_MOST_GROUPS = 100
_LONGEST_NAME = 64


def _lists_of_stations(groups: Any) -> Any:
    if not isinstance(groups, dict):
        return groups
    if len(groups) > _MOST_GROUPS:
        raise ValueError(f"has {len(groups)} groups, but the limit is {_MOST_GROUPS}")
    for name, stations in groups.items():
        if not name.strip() or not name.isprintable() or len(name) > _LONGEST_NAME:
            raise ValueError(f"has the name {name!r}. Use 1 to {_LONGEST_NAME} characters")
        listed = stations if isinstance(stations, list | tuple) else [stations]
        if not listed or not all(isinstance(one, str) and _is_one_name(one) for one in listed):
            raise ValueError(
                f'has no list of stations for {name}. Write one, such as {name} = ["XX.A", "XX.B"]'
            )
    return groups


def _is_one_name(text: str) -> bool:
    return len(text.replace(",", " ").split()) == 1


Groups = Annotated[dict[str, Patterns], BeforeValidator(_lists_of_stations)]
