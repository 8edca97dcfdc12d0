"""`sifa run` with no mutations: purity, ploidy and clones from copy number alone."""

import logging
from pathlib import Path

import numpy as np

from sifa_cli.config.fit import ModelSettings
from sifa_cli.config.settings import Config
from sifa_cli.copy_number.mixture.search import MOST_CLONES
from sifa_cli.copy_number.mixture.solutions import Genome, solve
from sifa_cli.errors import SifaError, UsageError
from sifa_cli.model import priors
from sifa_cli.readers.calls.purity import read_purity
from sifa_cli.text.words import listed
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.records import is_current, write_record
from sifa_cli.workdir.solutions import Segmented, load_segmented, write_solutions

logger = logging.getLogger(__name__)


def run_without_mutations(workdir: Workdir, config: Config) -> None:
    """Write copy_number_fit.npz, unless it is current."""
    settings = config.model
    if settings.method == "paper" or not settings.copy_number:
        option = "-c paper" if settings.copy_number else "--no-copy-number"
        raise UsageError(f"{option} needs somatic mutations. Give them as INPUT.")
    if config.k and max(config.k) > MOST_CLONES:
        raise UsageError(f"Without somatic mutations, K is {MOST_CLONES} at most. Lower -k.")
    segmented = load_segmented(workdir)
    filed = _filed_purity(settings, segmented.samples)
    sex = config.sex or segmented.imported["found"]["sex"]
    given = {
        "sources": segmented.sources,
        "config": config.effective(include={"k", "seed", "model"}) | {"sex": sex},
        "max_k": min(config.max_k, MOST_CLONES),
        "filed_purity": filed,
    }
    if is_current(workdir, "copy_number_fit", given):
        logger.info("%s is up to date.", workdir.copy_number_fit)
        return
    stated = {name: (value, priors.CALLED_PURITY_SD) for name, value in filed.items()}
    stated |= {name: (value, priors.TYPED_PURITY_SD) for name, value in settings.purity.items()}
    purity, sd = np.transpose([stated.get(name, (0, np.inf)) for name in segmented.samples])
    genome, rng = _genome(segmented, sex), np.random.default_rng(config.seed)
    solutions = solve(genome, (purity, sd), config, rng)
    write_solutions(workdir, solutions, given)
    write_record(workdir, "copy_number_fit", given, [workdir.copy_number_fit], {})
    logger.info("Wrote %s.", workdir.copy_number_fit)


def _filed_purity(settings: ModelSettings, samples: tuple[str, ...]) -> dict[str, float]:
    if unknown := sorted(settings.purity.keys() - set(samples)):
        raise SifaError(f"--purity names {listed(unknown)}, but the samples are {listed(samples)}.")
    return {} if settings.purity_file is None else read_purity(Path(settings.purity_file), samples)


def _genome(segmented: Segmented, sex: str | None) -> Genome:
    on_x, on_y = (segmented.segments["chrom"].eq(name).to_numpy() for name in "XY")
    of_x = {"male": 1, "female": 2, None: 0}[sex]
    if sex is None and on_x.any():
        logger.info("X and Y are left out of the fit: the sex is not known; give it with --sex.")
    evidence, is_autosomal = segmented.evidence, ~(on_x | on_y)
    is_measured = np.isfinite(evidence.log_ratio + evidence.baf)[is_autosomal].any(axis=0)
    if not is_measured.all():
        raise SifaError(
            f"No segment of an autosome has both depth and SNPs in "
            f"{listed(np.compress(~is_measured, segmented.samples))}. Check that the SNPs, the "
            "depth and any segments of your own are on one genome."
        )
    return Genome(evidence, np.select([on_x, on_y], [of_x, int(sex == "male")], 2), is_autosomal)
