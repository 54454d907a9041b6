"""The numerical core, which knows nothing of ecology: scaling, Newton, continuation, exact algebra."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Complexes = NDArray[np.complex128]
