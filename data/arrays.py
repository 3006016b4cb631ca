"""The NumPy array types that annotations use throughout the library."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Numbers = Array | float  # a batch, or one number that stands for every member of it
