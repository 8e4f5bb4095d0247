"""Prints stages/blue_noise.inc: halftone thresholds by Ulichney's void-and-cluster method.

It needs NumPy.
"""

import numpy as np
from numpy.typing import NDArray

SIZE = 128
SIGMA = 1.7


class Pattern:
    """Dots on a torus, and how crowded each place is."""

    def __init__(self, dots: NDArray[np.bool_]) -> None:
        distance = np.minimum(np.arange(SIZE), SIZE - np.arange(SIZE))
        squared = distance[:, None] ** 2 + distance**2
        # The faint wide term keeps sparse dots apart, where the narrow one no longer reaches.
        self._bell = np.exp(-squared / (2 * SIGMA**2)) + 1e-3 * np.exp(-squared / 72)
        self._crowding = np.fft.ifft2(np.fft.fft2(dots) * np.fft.fft2(self._bell)).real.ravel()
        self.dots = dots.ravel().copy()

    def _put(self, place: int, dot: bool) -> int:
        self.dots[place] = dot
        bell = np.roll(self._bell, divmod(place, SIZE), (0, 1)).ravel()
        self._crowding += bell if dot else -bell
        return place

    def thin_cluster(self) -> int:
        return self._put(int(np.where(self.dots, self._crowding, -np.inf).argmax()), False)

    def fill_void(self) -> int:
        return self._put(int(np.where(self.dots, np.inf, self._crowding).argmin()), True)


def thresholds() -> NDArray[np.int64]:
    seed = Pattern(np.random.default_rng(1).random((SIZE, SIZE)) < 0.1)
    while seed.thin_cluster() != seed.fill_void():
        pass
    count = int(seed.dots.sum())
    thinning = Pattern(seed.dots.reshape(SIZE, SIZE))
    order = [thinning.thin_cluster() for _ in range(count)][::-1]
    order += [seed.fill_void() for _ in range(SIZE**2 - count)]
    return 255 - np.argsort(order) * 255 // SIZE**2


if __name__ == "__main__":
    print("/* Made by blue_noise.py. */")
    for line in thresholds().reshape(-1, 32):
        print("".join(f"{value}," for value in line))
