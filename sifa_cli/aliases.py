"""Names for types that the whole package uses. Light enough for --help."""

import os

PathLike = str | os.PathLike[str]
