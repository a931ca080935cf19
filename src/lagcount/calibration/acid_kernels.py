"""The twelve Gaussian kernels of the ACID benchmark (Toraman, Fauconnier and Verstraelen).

Each spectrum is 1 at frequency 0, so τ_int × variance = 1.
"""

import numpy as np

from lagcount.arrays import Floats
from lagcount.calibration.hard_cases import Case, gaussian

_FREQUENCIES = np.fft.rfftfreq(2**16)


def _exponential(level: float, time: float) -> Floats:
    return level / (1 + (2 * np.pi * time * _FREQUENCIES) ** 2)


def _oscillator(level: float, frequency: float, quality: float) -> Floats:
    f = _FREQUENCIES / frequency
    return level / ((f**2 - 1) ** 2 + (f / quality) ** 2)


def acid_cases(length: int, runs: int) -> list[Case]:
    resonances = (0.04, 0.5), (0.15, 0.2), (0.03, 1.4)
    spectra = [_exponential(1, 5), _exponential(0.9, 5) + 0.1]
    spectra += [_exponential(0.5, 2) + _exponential(0.5, 5)]
    spectra += [_oscillator(1, *resonance) for resonance in resonances]
    spectra += [_oscillator(0.9, *resonance) + 0.1 for resonance in resonances]
    spectra += [
        _oscillator(0.8, *resonance) + _oscillator(0.2, 0.35, 0.1)
        for resonance in ((0.04, 0.5), (0.15, 0.3), (0.03, 1.4))
    ]
    return [gaussian(np.fft.irfft(spectrum).__getitem__, length, runs) for spectrum in spectra]
