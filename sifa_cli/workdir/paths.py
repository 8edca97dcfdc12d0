"""The names of the files in one patient's working directory."""

from pathlib import Path

from sifa_cli.aliases import PathLike
from sifa_cli.errors import SifaError

FORMAT_VERSION = 3
WITHOUT_MUTATIONS = "import_without_mutations"  # the name of its record


class Workdir:
    def __init__(self, root: PathLike) -> None:
        self.root = Path(root)
        self.counts = self.root / "counts.tsv"
        self.segments = self.root / "segments.tsv"
        self.qc = self.root / "qc.tsv"
        self.metadata = self.root / "metadata.tsv"
        self.clusters = self.root / "clusters.tsv"
        self.tree = self.root / "tree.tsv"
        self.alleles = self.root / "alleles.npz"
        self.segment_alleles = self.root / "segment_alleles.npz"
        self.copy_number_fit = self.root / "copy_number_fit.npz"
        self.counted_mutations = self.root / "counted" / "counts.tsv"
        self.counted_alleles = self.root / "counted" / "alleles.tsv"
        self.selection = self.root / "selection.tsv"
        self.report = self.root / "report.html"
        self.results = self.root / "results"
        self.summary = self.results / "summary.json"
        self.draws = self.results / "draws.npz"
        self.repeat_config = self.results / "config.yaml"
        self.repeat_drivers = self.results / "drivers.txt"
        self.repeat_purity = self.results / "purity.tsv"
        self.figures = self.results / "figures"
        self.exports = self.root / "exports"

    @property
    def lacks_mutations(self) -> bool:
        """Whether --alleles or --bam was imported with no INPUT."""
        return self.record(WITHOUT_MUTATIONS).exists() and not self.counts.exists()

    def record(self, step: str) -> Path:
        """What a step was given and what it found, as JSON."""
        return self.root / "records" / f"{step}.json"

    def result_table(self, name: str) -> Path:
        return self.results / f"{name}.tsv"

    def samples(self, k: int) -> Path:
        return self.root / f"K{k}" / "samples.npz"

    def checkpoint(self, k: int) -> Path:
        return self.root / f"K{k}" / "checkpoint.npz"

    def finished_ks(self) -> list[int]:
        names = (path.parent.name[1:] for path in self.root.glob("K*/samples.npz"))
        return sorted(int(name) for name in names if name.isdecimal() and name[0] != "0")

    def require(self, path: Path, step: str) -> Path:
        """`path`, or an error that names the step that writes it."""
        if path == self.counts and self.lacks_mutations:
            raise SifaError(
                f"{self.root} has no somatic mutations, which this step needs. `sifa run` and "
                "`sifa report` fit and show its copy number."
            )
        if not path.exists():
            raise SifaError(f"{path} does not exist. Run `sifa {step} -w {self.root}` first.")
        return path
