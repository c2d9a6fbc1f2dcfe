"""Names for the array types used throughout."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Source = Literal["movement", "landmarks", "population", "imaging", "combined"]
"""What mostly decided a value. "population" is a mean of other people, to which this person's data add little."""
Side = Literal["right", "left"]
Progress = Callable[[float], None]
"""Called with the fraction of the work that is done, from 0 to 1."""
