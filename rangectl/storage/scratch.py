"""Fields parked on the disk, so that they can be written by position and read by frequency."""

from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

BYTES_TO_A_RESULT = 16


class ScratchFields:
    """Fields are (position, 2, frequency) in single precision, one piece for each batch."""

    def __init__(self, file: IO[bytes], positions: int, batches: list[slice]) -> None:
        self._file, self._positions, self._batches = file, positions, batches

    def _seek(self, batch: slice, position: int) -> None:
        before = batch.start * self._positions + (batch.stop - batch.start) * position
        self._file.seek(before * BYTES_TO_A_RESULT)

    def write_batch(self, batch: slice, values: NDArray[Any], first: int = 0) -> None:
        self._seek(batch, first)
        self._file.write(np.ascontiguousarray(values, np.complex64).data)

    def read_batch(self, batch: slice, rows: slice | None = None) -> NDArray[np.complex64]:
        rows = rows or slice(0, self._positions)
        shape = rows.stop - rows.start, 2, batch.stop - batch.start
        self._seek(batch, rows.start)
        raw = self._file.read(shape[0] * shape[2] * BYTES_TO_A_RESULT)
        return np.frombuffer(raw, np.complex64).reshape(shape)

    def write_rows(self, rows: slice, values: NDArray[Any]) -> None:
        for batch in self._batches:
            self.write_batch(batch, values[..., batch], rows.start)

    def read_rows(self, rows: slice) -> NDArray[np.complex64]:
        return np.concatenate([self.read_batch(each, rows) for each in self._batches], axis=-1)
