"""Reading back clusters.tsv and tree.tsv."""

from sifa_cli.counts import Counts
from sifa_cli.imposed import Imposed
from sifa_cli.readers.imposed import read_imposed
from sifa_cli.workdir.optional import is_stored
from sifa_cli.workdir.paths import Workdir


def load_imposed(workdir: Workdir, counts: Counts) -> Imposed | None:
    """None without --clusters. The tables may have been edited, so they are checked again."""
    if not is_stored(workdir, workdir.clusters):
        return None
    tree = workdir.tree if is_stored(workdir, workdir.tree) else None
    return read_imposed(workdir.clusters, tree, counts.loci)
