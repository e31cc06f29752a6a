"""Finding the step from which a pass through a long record must be done again."""

import numpy as np

from codaflow.core.arrays import Floats, Ints, single

_CLOSEST_CHECKPOINTS = 16  # steps


def step_marks(values: Floats, seed: int = 0) -> Ints:
    """A fingerprint for each step of ``(..., time)`` values, as they are in float32.

    The marks of several arrays can be added, if each has its own ``seed``.
    """
    bits = single(values).reshape(-1, values.shape[-1]).view(np.uint32)
    weights = np.random.default_rng(seed).integers(2**64, size=len(bits), dtype=np.uint64)
    return np.asarray(np.einsum("r,rt->t", weights, bits))


def same_steps(old: Ints, new: Ints) -> int:
    """For how many steps, from the first, two ``(..., time)`` arrays of marks agree.

    >>> same_steps(np.array([7, 3, 5]), np.array([7, 3, 4, 9]))
    2
    """
    count = min(old.shape[-1], new.shape[-1])
    agree = np.atleast_2d(old[..., :count] == new[..., :count]).all(axis=0)
    return int(np.append(agree, False).argmin())


def checkpoint_steps(count: int) -> set[int]:
    """They lie closer towards the end, so that a change costs a few times its age at most.

    As the record grows, no step is wanted again that was not wanted all along.

    >>> sorted(checkpoint_steps(1000))
    [512, 768, 896, 960, 976, 992]
    """
    spacings = (_CLOSEST_CHECKPOINTS << power for power in range(count.bit_length()))
    steps = ((count // spacing - back) * spacing for spacing in spacings for back in (0, 1))
    return {step for step in steps if step > 0}
