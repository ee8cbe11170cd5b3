"""The masks of a film are kept compressed, so that several passes over them need only one in memory at a time."""

import zlib
from collections.abc import Iterable, Iterator

import numpy as np

from brwfit.common.arrays import Mask


class MaskStack:
    """This is a list of masks, which may differ in shape. Each is unpacked when it is asked for."""

    def __init__(self, masks: Iterable[Mask] = ()) -> None:
        self.shapes: list[tuple[int, ...]] = []
        self._packed: list[bytes] = []
        for mask in masks:
            self.append(mask)

    def append(self, mask: Mask) -> None:
        self.shapes.append(mask.shape)
        self._packed.append(zlib.compress(np.packbits(mask).tobytes(), 1))

    def __len__(self) -> int:
        return len(self._packed)

    def __getitem__(self, number: int) -> Mask:
        rows, columns = self.shapes[number]
        bits = np.frombuffer(zlib.decompress(self._packed[number]), np.uint8)
        return np.unpackbits(bits, count=rows * columns).view(bool).reshape(rows, columns)

    def __iter__(self) -> Iterator[Mask]:
        return (self[number] for number in range(len(self)))
