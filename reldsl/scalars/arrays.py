"""The array types that the engines share."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from reldsl.scalars.terms import Term

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
# Values for params, or for `TIME`, in place of their present ones.
Bindings = Mapping[Term, Array]
