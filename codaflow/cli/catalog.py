"""``codaflow catalog``"""


def catalog() -> None:
    raise NotImplementedError
