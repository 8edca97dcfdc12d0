"""`sifa evaluate`: a fit against the truth of a simulated patient, or a published answer."""

from pathlib import Path

from sifa_cli.aliases import PathLike
from sifa_cli.errors import SifaError
from sifa_cli.simulation.metrics import Evaluation, compare
from sifa_cli.simulation.storage import read_truth_or_answer
from sifa_cli.workdir.files import read_table
from sifa_cli.workdir.paths import Workdir


def evaluate(workdir: PathLike, truth: PathLike) -> Evaluation:
    """Score the results in `workdir` against the truth_*.tsv in the folder `truth`."""
    place = Workdir(workdir)
    remedy = f"Run `sifa report -w {place.root}` first."
    clones = read_table(place.result_table("clones"), {"clone": int, "parent": int}, remedy)
    numbers = dict.fromkeys(["ref_counts", "alt_counts", "clone", "cellularity"], float)
    mutations = read_table(
        place.result_table("mutations"),
        {"mutation_id": str, "chrom": str, "sample_id": str, **numbers},
        remedy,
    )
    if (
        clones.empty
        or mutations.empty
        or not clones["parent"][clones["clone"] > 1].isin(clones["clone"]).all()
        or mutations.duplicated(["mutation_id", "sample_id"]).any()
    ):
        raise SifaError(f"The tables in {place.results} are damaged. Repeat `sifa report`.")
    return compare(read_truth_or_answer(Path(truth)), clones, mutations)
