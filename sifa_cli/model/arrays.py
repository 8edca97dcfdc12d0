"""The array type of the model, whose shapes are stated where each array is defined."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
