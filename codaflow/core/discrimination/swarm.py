"""Particle swarm optimisation of one number."""

from collections.abc import Callable

import numpy as np

from codaflow.core.arrays import Span

# The usual constriction constants, under which a swarm contracts without a speed limit.
_INERTIA = 0.7298
_PULL = 1.49618


def swarm_minimum(
    fitness: Callable[[float], float],
    bounds: Span,
    generator: np.random.Generator,
    particles: int,
    iterations: int,
) -> float:
    """The best place that any particle visits within ``bounds``.

    >>> round(swarm_minimum(lambda x: (x - 2) ** 2, (-5, 5), np.random.default_rng(0), 10, 30), 2)
    2.0
    """
    low, high = bounds
    # One particle in each equal share of the range, so that few of them still cover it.
    position = low + (high - low) * (np.arange(particles) + generator.random(particles)) / particles
    velocity = np.zeros(particles)
    best, best_fitness = position.copy(), np.array([fitness(place) for place in position])
    for _ in range(iterations):
        own, social = _PULL * generator.random((2, particles))
        leader = best[best_fitness.argmin()]
        velocity = _INERTIA * velocity + own * (best - position) + social * (leader - position)
        position = np.clip(position + velocity, low, high)
        found = np.array([fitness(place) for place in position])
        better = found < best_fitness
        best[better], best_fitness[better] = position[better], found[better]
    return float(best[best_fitness.argmin()])
