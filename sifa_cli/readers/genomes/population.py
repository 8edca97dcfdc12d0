"""What annotators say of an allele in the population: its frequency, and whether dbSNP has it."""

import math
import re
from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import NDArray

from sifa_cli.readers.sheets.sheet import column_key

# Over all ancestries, as VEP, ANNOVAR, Funcotator, vcfanno and SAGE name it.
_DATABASE = (
    r"(?:gnomad|exac)(?:v?\d+)?(?:e|g|exomes?|genomes?|joint|nontcga)?"
    r"|(?:1000g|1000genomes|g1000|1kg|tgp)(?:p3|phase3|20\d\d[a-z]{3})?"
)
_FREQUENCY_KEY = re.compile(rf"(?:{_DATABASE})(?:af|all)|af(?:{_DATABASE})|gndfreq|populationaf")
_RS_NUMBER = re.compile(r"\brs\d")

FrequencyParser = Callable[[str], float]


def frequency_parser(name: str, neighbours: Collection[str] = ()) -> FrequencyParser | None:
    """How to read the field `name`, or None if it is not a population frequency.

    `neighbours` are the other fields. A bare AF is usually the tumour's VAF, but beside AFR_AF it
    is VEP's frequency in the 1000 Genomes.
    """
    key = column_key(name)
    if name.upper() == "POP_AF":  # Mutect2 before GATK 4.1, which took no logarithm
        return _frequency
    if key == "popaf":
        return _from_minus_log10
    if _FREQUENCY_KEY.fullmatch(key) or (name == "AF" and "AFR_AF" in neighbours):
        return _frequency
    return None


def has_rs_number(text: str) -> bool:
    return _RS_NUMBER.search(text) is not None


def dbsnp_membership(listed: NDArray[np.bool_]) -> NDArray[np.float64]:
    """1 or 0 for each of a file's loci. A file that lists none may never have been annotated."""
    return listed.astype(float) if listed.any() else np.full(len(listed), np.nan)


def _frequency(text: str) -> float:
    return max((value for value in _numbers(text) if value <= 1), default=math.nan)


def _from_minus_log10(text: str) -> float:
    return 10 ** -min(_numbers(text), default=math.nan)


def _numbers(text: str) -> list[float]:
    """Annotators join the values of several database entries, and have many words for none."""
    if re.fullmatch(r"0,\d*[1-9]\d*|[1-9],\d+[eE]-\d+", text):  # a spreadsheet's decimal comma
        text = text.replace(",", ".")
    parts = re.split(r"[&|,;\s\[\]]+", text)
    return [float(part) for part in parts if re.fullmatch(r"\d*\.?\d+(?:[eE][+-]?\d+)?", part)]
