"""Synthetic records of shots, earthquakes and blasts, whose truth is known."""

import numpy as np
from obspy import Trace
from scipy import signal


def shot(delay=0.0, rate=500.0, seconds=4.0, seed=0):
    """A sum of wavelets of 20-60 Hz, given by formula so that any delay and rate are exact."""
    generator = np.random.default_rng(seed)
    time = np.arange(round(seconds * rate))[:, None] / rate - delay
    time = time - generator.uniform(1.0, 1.6, 12)
    waves = np.sin(2 * np.pi * generator.uniform(20, 60, 12) * time) * np.exp(-((time / 0.05) ** 2))
    return waves @ generator.uniform(0.3, 1, 12)


def event(label, seed, rate=100.0, onset=20.0, seconds=60.0, noise=0.02):
    """An earthquake has weak P and strong S. A blast has strong P, then slow surface waves."""
    generator = np.random.default_rng(seed)
    time = np.arange(round(seconds * rate)) / rate - onset
    lag = generator.uniform(2.5, 4.5)
    phases = {
        "earthquake": [(0, 0.3, (4, 9)), (lag, 1.0, (3, 9))],
        "explosion": [(0, 1.0, (3, 9)), (lag, 0.4, (1, 3))],
        "noise": [],
    }[label]
    samples = noise * generator.standard_normal(len(time))
    for start, size, band in phases:
        sections = signal.butter(2, band, "bandpass", fs=rate, output="sos")
        waves = signal.sosfilt(sections, generator.standard_normal(len(time)))
        samples += size * waves / waves.std() * (time >= start) * np.exp(-abs(time - start) / 2.5)
    return samples


def trace(samples, rate=100.0, station="A", channel="HHZ"):
    header = {"sampling_rate": rate, "network": "XX", "station": station, "channel": channel}
    return Trace(samples.astype(np.float32), header)


def write(path, samples, rate=100.0, form="MSEED"):
    path.parent.mkdir(parents=True, exist_ok=True)
    trace(samples, rate).write(str(path), form)
    return path


def write_labelled(folder, events=5):
    """``labels.csv``, with two stations for each of ``events`` events of each class."""
    lines = ["path,event_id,label"]
    for number in range(4 * events):
        label = "earthquake" if number < 2 * events else "explosion"
        write(folder / "waves" / f"{number}.mseed", event(label, number))
        lines.append(f"waves/{number}.mseed,e{number // 2},{label}")
    (folder / "labels.csv").write_text("\n".join(lines) + "\n")
    return folder / "labels.csv"
