"""The files that --purity takes: a caller's, or a table of sample_id and purity."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path

from sifa_cli.errors import SifaError
from sifa_cli.readers.calls import names
from sifa_cli.readers.calls.file import UNNAMED, Estimate
from sifa_cli.readers.calls.formats import read_calls
from sifa_cli.readers.calls.solution.estimates import read_estimates
from sifa_cli.readers.calls.table import is_header, open_table
from sifa_cli.readers.calls.vcf import is_vcf
from sifa_cli.text.words import listed

logger = logging.getLogger(__name__)

_OPTION = "--purity"


def read_purity(path: Path, samples: Sequence[str]) -> dict[str, float]:
    """The purity of those of `samples` that the file gives one for. It may be a cohort's."""
    estimates = _estimates(path)
    places = _places(estimates)
    owners = names.owners(path, places, None, samples, _OPTION)
    strangers = {name: place for name, place in places.items() if name not in owners}
    if strangers and len(owners) < len(samples):  # one of them is probably misspelt
        raise names.no_such_sample(path, strangers, samples, _OPTION)
    return _purities(path, estimates, owners)


def read_purity_by_name(path: Path, sample: str | None) -> dict[str, float]:
    """For when the samples are not yet known: `sample`'s, or else all under the file's names."""
    estimates = _estimates(path)
    if sample is not None:
        owners = names.owners(path, _places(estimates), sample, [sample], _OPTION)
    else:
        stem = names.without_run_type(names.stem(path))
        owners = {name: stem if name == UNNAMED else name for name in estimates}
        if not all(owners.values()):
            raise SifaError(f"{path} does not name its sample. Give {_OPTION} SAMPLE={path}.")
    return _purities(path, estimates, owners)


def _estimates(path: Path) -> dict[str, Estimate]:
    if not is_vcf(path) and not is_header(list(open_table(path).header)):
        return read_estimates(path)
    if not (estimates := read_calls(path).estimates):
        raise SifaError(
            f"{path} gives no purity, and its caller's file of purity is not beside it. Name "
            f"that file, or give {_OPTION} SAMPLE=P."
        )
    return estimates


def _places(estimates: dict[str, Estimate]) -> dict[str, str]:
    return {name: f"{one.path}, line {one.line}" for name, one in estimates.items()}


def _purities(
    path: Path, estimates: dict[str, Estimate], owners: dict[str, str]
) -> dict[str, float]:
    given = {sample: estimates[name].purity for name, sample in owners.items()}
    found = {sample: purity for sample, purity in given.items() if not math.isnan(purity)}
    for one in (estimates[name] for name in owners if estimates[name].mismatch):
        raise SifaError(
            f"{one.path}, line {one.line}: the purity cannot be used: {one.mismatch}. Give the "
            f"purity of the solution that you chose, as {_OPTION} SAMPLE=P."
        )
    if not found:
        raise SifaError(
            f"{path} has no purity above 0 for {listed(given)}: the caller could not estimate "
            "it. Leave the file out, and sifa will estimate purity from the reads."
        )
    if lacking := [sample for sample in given if sample not in found]:
        logger.info("%s has no purity above 0 for %s, so none is taken.", path, listed(lacking))
    return found
