"""``codaflow zones``"""


def zones() -> None:
    raise NotImplementedError
