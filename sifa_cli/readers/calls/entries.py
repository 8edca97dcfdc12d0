"""[SAMPLE=]FILE, as --calls and --purity take it. This imports nothing heavy, for --help."""

import os
import re
from pathlib import Path

is_file = os.path.isfile  # unlike Path's, it does not raise on a name that is too long


def split_entry(entry: str, folder: Path = Path()) -> tuple[str | None, str]:
    """Either part may hold an equals sign, so the file must be looked for, from `folder`."""
    splits = [(entry[: sign.start()], entry[sign.end() :]) for sign in re.finditer("=", entry)]
    if not splits or is_file(folder / entry):
        return None, entry
    sample, path = next((pair for pair in splits if is_file(folder / pair[1])), splits[0])
    return sample.strip() or None, path
