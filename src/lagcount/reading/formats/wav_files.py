"""WAV recordings: a column for each channel, and the times from the sampling rate."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from lagcount.global_state import ignoring
from lagcount.reading.formats.fields import Field, field_of
from lagcount.reading.run_views import View


def wav_fields(path: Path) -> list[Field]:
    with path.open("rb") as file:
        head = file.read(8)
    notes = ["The samples are as stored, and not scaled to ±1."]
    if head.startswith(b"RIFF") and int.from_bytes(head[4:], "little") > path.stat().st_size:
        notes.append("The file is shorter than its header says, so it may have been cut off.")
    # SciPy warns of every chunk of titles or markers.
    with ignoring(wavfile.WavFileWarning):
        try:
            rate, samples = wavfile.read(path, mmap=True)
        except ValueError:
            # Samples of 24 bits cannot be mapped, and come as the upper three bytes of 32.
            rate, samples = wavfile.read(path)
    channels = samples.reshape(len(samples), -1).T
    fields = [
        field_of(f"channel {number}", channel, stays=False, notes=notes)
        for number, channel in enumerate(channels, 1)
    ]
    seconds = View(len(samples), lambda start, stop: np.arange(start, stop) / rate)
    return [*fields, replace(field_of("time", seconds), unit="s", is_index=True, purpose="time")]
