"""``codaflow screen``"""


def screen() -> None:
    raise NotImplementedError
