"""Seeing that one sample's name is spelt in two ways."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

import pandas as pd

from sifa_cli.readers.reading import FileCounts, Reading


def check_spellings(rows: pd.DataFrame, files: Sequence[FileCounts], reading: Reading) -> None:
    """Two samples of a patient share loci, but two spellings of one sample divide its loci."""
    alike = defaultdict(list)
    for name in rows["sample_id"].value_counts(sort=False).sort_values(kind="stable").index:
        alike[_letters_and_numbers(name)].append(name)
    chosen = reading.settings.samples
    for rarer, commoner in (pair for names in alike.values() for pair in combinations(names, 2)):
        if chosen is not None and (rarer in chosen) == (commoner in chosen):
            continue
        own, others = (rows[rows["sample_id"] == name] for name in (rarer, commoner))
        names = f"the sample names {rarer!r} and {commoner!r} differ only in case or punctuation"
        if not own["locus"].isin(others["locus"]).any():
            file = files[own["file"].iloc[0]]
            fault = (
                f"{names}, and no locus has both. If they are one sample, spell it in one way; "
                "if they are two, list both in --samples."
            )
            reading.problems.add("spelling", file.path, own["line"].iloc[0], fault, file.unit)
        elif chosen is None:
            reading.warn(
                "similar-sample-names",
                f"{names[0].upper()}{names[1:]}. They are read as two samples. If they are one, "
                "spell it in one way; if they are two, list both in --samples.",
            )


def _letters_and_numbers(name: str) -> str:
    """P1_1 is not P11, and CD34+ is not CD34-."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    words = re.findall(r"[^\W\d_]+|\d+|\+|-(?![^\W_])", plain)
    return "".join(f"({word})" if word.isdigit() else word for word in words)
