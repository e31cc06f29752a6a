"""The correlation files of other programs: SAC, miniSEED and NoisePy's ASDF."""
