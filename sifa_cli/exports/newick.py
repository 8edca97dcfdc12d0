"""The tree in Newick format, with mutation counts as branch lengths."""

from pathlib import Path

from sifa_cli.results.patient import Patient
from sifa_cli.workdir.files import write_text


def write_newick(patient: Patient, folder: Path) -> list[Path]:
    """Every clone is a tip. One with descendants is also their node, on which its tip has length 0.

    Without those tips an unbranched tree has no comma, and R's ape before 5.8-1 misreads it.
    """
    tree = patient.tree
    texts: dict[int, str] = {}
    for clone in reversed(tree.subtree()):
        name = "normal" if clone == 1 else f"clone{clone}"
        children = ",".join(texts.pop(child) for child in tree.children(clone))
        below = f"({name}:0,{children})" if children else ""
        # Even the root has a length, which tells ape that the tree is rooted.
        texts[clone] = f"{below}{name}:{patient.n_mutations[clone]}"
    path = folder / "tree.nwk"
    write_text(path, f"{texts[1]};\n")
    return [path]
