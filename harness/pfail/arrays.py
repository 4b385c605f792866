"""The type of the arrays that tables are read into and statistics work on."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
