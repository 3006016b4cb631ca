"""The types of the loops' arrays. Numba needs the number of dimensions, and all are contiguous."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from linepack.data.arrays import Array

Whole = NDArray[np.int64]
Places = NDArray[np.uint32]  # indices; with signed ones, Numba would test each for counting from the end
Matrix = Annotated[Array, "two dimensions"]
WholeMatrix = Annotated[Whole, "two dimensions"]
