"""Telling earthquakes from blasts by their waveforms, after Pang and others (2022)."""
