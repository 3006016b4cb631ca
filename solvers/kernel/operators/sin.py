"""The sine."""

import numpy as np

from linepack.solvers.kernel.shapes import Wave


class Sin(Wave):
    name = "sin"


OPERATOR = Sin(value=np.sin, slope=np.cos, crest=0.25)
