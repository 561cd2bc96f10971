"""Receive and decode Cospas-Sarsat 406 MHz distress beacons.

A record is a dict with the keys that ``dump406 rx --json`` prints.
"""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native

__all__ = ["Receiver", "Record", "decode", "receive"]

Record = dict[str, Any]

# Samples handed over at a time, so that Ctrl-C is heard and a conversion takes little memory.
_BLOCK_SAMPLES = 1 << 20


def decode(text: str) -> Record:
    """Decode a message or a hex ID of either generation, or raise ValueError with the cause."""
    record: Record = json.loads(_native.decode(text))
    return record


def receive(
    samples: ArrayLike,
    rate: float,
    center: float | None = None,
    *,
    audio: bool = False,
    signals: Iterable[str] = (),
) -> list[Record]:
    """Return the records in a whole recording, in order of time. See `Receiver`."""
    receiver = Receiver(rate, center, audio=audio, signals=signals)
    records = receiver.push(samples) + receiver.finish()
    return sorted(records, key=lambda record: record["offset_s"])


class Receiver:
    """Turns one unbroken stream of samples into records.

    `rate` is in samples a second. `center` is the radio frequency at the centre of the IQ, in
    hertz; without it, 406-type bursts are sought within 50 kHz of the centre. With `audio`, the
    samples are a receiver's audio. `signals` are names such as "fgb", and the default is all
    that the input covers, or "fgb" for audio. Bad input raises ValueError.
    """

    def __init__(
        self,
        rate: float,
        center: float | None = None,
        *,
        audio: bool = False,
        signals: Iterable[str] = (),
    ) -> None:
        names = [signals] if isinstance(signals, str) else list(signals)
        self._is_audio = audio
        self._receiver = _native.Receiver(rate, center, audio, names)

    def push(self, samples: ArrayLike) -> list[Record]:
        """Take a block of any size, with full scale at 1, and return the records it completes.

        Other threads run meanwhile. Contiguous complex64, or float32 audio, is read in place.
        """
        array = _checked(samples, self._is_audio)
        lines: list[str] = []
        for start in range(0, len(array), _BLOCK_SAMPLES):
            block = array[start : start + _BLOCK_SAMPLES]
            if self._is_audio:
                lines += self._receiver.push_audio(np.require(block, np.float32, ["C", "A"]))
            else:
                lines += self._receiver.push_iq(np.require(block, np.complex64, ["C", "A"]))
        return [json.loads(line) for line in lines]

    def finish(self) -> list[Record]:
        """End the stream, and return the records of its last moments."""
        return [json.loads(line) for line in self._receiver.finish()]


def _checked(samples: ArrayLike, is_audio: bool) -> NDArray[Any]:
    array = np.asarray(samples)
    if array.ndim != 1:
        raise ValueError(f"samples must have one dimension, and these have the shape {array.shape}")
    if array.size == 0:
        return array
    if is_audio and array.dtype.kind not in "fi":
        raise ValueError(f"audio must be real and signed, and this is {array.dtype}")
    if not is_audio and array.dtype.kind != "c":
        raise ValueError(
            f"IQ must be complex, and this is {array.dtype}: join I and Q with "
            "x[0::2] + 1j * x[1::2], or give audio=True for a receiver's audio"
        )
    return array
