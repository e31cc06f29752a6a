"""The five questions that the README of ST_FPC leaves open, one experiment each."""

from benchmarks.accuracy.questions import distance, intercept, periodic, predictors, zeroing


def report() -> None:
    for experiment in (intercept, predictors, zeroing, periodic, distance):
        experiment.report()
