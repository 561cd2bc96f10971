from typing import final

import numpy as np
from numpy.typing import NDArray

__all__ = ["Receiver", "decode"]

def decode(text: str) -> str: ...

@final
class Receiver:
    def __new__(
        cls, rate: float, center: float | None, audio: bool, signals: list[str]
    ) -> Receiver: ...
    def push_iq(self, samples: NDArray[np.complex64]) -> list[str]: ...
    def push_audio(self, samples: NDArray[np.float32]) -> list[str]: ...
    def finish(self) -> list[str]: ...
