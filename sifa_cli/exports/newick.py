"""The tree in Newick format, with mutation counts as branch lengths."""

from pathlib import Path

from sifa_cli.results.patient import Patient
from sifa_cli.workdir.files import write_text


def write_newick(patient: Patient, folder: Path) -> list[Path]:
    def node(clone: int) -> str:
        children = ",".join(map(node, patient.tree.children(clone)))
        label = "normal" if clone == 1 else f"clone{clone}:{patient.n_mutations[clone]}"
        return f"({children}){label}" if children else label

    path = folder / "tree.nwk"
    write_text(path, f"{node(1)};\n")
    return [path]
