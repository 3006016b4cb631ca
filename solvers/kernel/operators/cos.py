"""The cosine."""

import numpy as np

from linepack.solvers.kernel.shapes import Wave


class Cos(Wave):
    name = "cos"


OPERATOR = Cos(value=np.cos, slope=lambda x: -np.sin(x), crest=0.0)
