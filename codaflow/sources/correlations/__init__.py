"""A folder of correlations from any program: SAC or miniSEED files, or NoisePy's."""
