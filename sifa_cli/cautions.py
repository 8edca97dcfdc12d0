"""A warning, with the code by which scripts and the manual know it."""

from typing import NamedTuple


class Caution(NamedTuple):
    code: str  # stable from release to release; docs/warnings.md has a section for each
    text: str  # one sentence: the cause, then what to do
    unreliable: str = ""  # if the result must not be trusted, the reason in a few words
