"""What the names of callers' files say: whose they are, and which other file goes with them."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from pathlib import Path

from sifa_cli.errors import SifaError
from sifa_cli.readers.calls.entries import is_file, split_entry
from sifa_cli.readers.calls.file import UNNAMED
from sifa_cli.text.decoding import open_text
from sifa_cli.text.words import listed

# How a file of calls ends, and how that of its purity does, the best first.
_COMPANIONS = {
    ("subclones.txt", "copynumber.txt", "copynumber_extended.txt"): (
        "purity_ploidy.txt", "cellularity_ploidy.txt", "rho_and_psi.txt",
    ),
    ("segments.txt", "segments_raw.txt", "cnvs.txt"): ("confints_CP.txt", "purityploidy.txt"),
    ("copynumber.caveman.csv",): ("samplestatistics.txt", "samplestatistics.csv"),
    ("purple.cnv.somatic.tsv", "purple.cnv"): ("purple.purity.tsv", "purple.purity"),
    ("segs.txt", "segs.tsv", "titan.ichor.seg.txt"): ("params.txt",),
    ("CNVs.p.value.txt", "CNVs"): ("info.txt",),
}  # fmt: skip
# Any file may end like these, so each counts only if it has that text near its top.
_LIKELY_COMPANIONS = {
    (".cncf.txt",): (".out", "# Purity"),
    ("_hisens.cncf.txt", "_purity.cncf.txt"): (".txt", "run_type"),
    (".seg.txt", ".seg"): (".params.txt", "Tumor Fraction"),
    ("_loh.csv", "_dnacopy.seg"): (".csv", "Purity"),
}
_ENDINGS = [ending for pair in _COMPANIONS.items() for endings in pair for ending in endings]
_ENDING = re.compile(
    rf"[._-]?({'|'.join(map(re.escape, _ENDINGS))}|(call\.)?cns|(cnv\.)?vcf|cncf\.\w+)$"
    r"|(_loh\.csv|_dnacopy\.seg|\.seg(tab)?\.txt|\.\w+)$"
)
_PACKED = re.compile(r"\.(gz|bgz|bz2|xz)$")


def companion_of(path: Path) -> Path | None:
    """The file beside the calls in which their caller gives the purity."""
    name = _PACKED.sub("", path.name)
    candidates = (
        path.with_name(name.removesuffix(ending) + other + packed)
        for endings, others in _COMPANIONS.items()
        for ending in endings
        if name.endswith(ending)
        for other in others
        for packed in ("", ".gz")
    )
    likely = (
        beside
        for endings, (other, text) in _LIKELY_COMPANIONS.items()
        for ending in endings
        if name.endswith(ending)
        if is_file(beside := path.with_name(name.removesuffix(ending) + other))
        if text in _top(beside)
    )
    return next(filter(is_file, candidates), None) or next(likely, None)


def _top(path: Path) -> str:
    with open_text(path) as text:
        return text.read(2**13)


def without_run_type(name: str) -> str:
    """facets-suite adds the kind of its run to the sample's name."""
    return re.sub(r"(?<=.)_(hisens|purity)$", "", name)


def files_of(entry: str) -> list[str]:
    """The file of one --calls, then its companion if it has one."""
    path = split_entry(entry)[1]
    return [path, *map(str, filter(None, [companion_of(Path(path))]))]


def stem(path: Path) -> str:
    """liver, for liver_subclones.txt or liver_vs_blood.cnvs.txt."""
    return _ENDING.sub("", _PACKED.sub("", path.name), count=1).partition("_vs_")[0]


def owners(
    path: Path,
    names: dict[str, str],
    stated: str | None,
    samples: Sequence[str],
    option: str,
    left_out: Collection[str] = (),
) -> dict[str, str]:
    """The sample that each of a file's `names` stands for, where one does.

    `names` says where each is in the file. `stated` is the SAMPLE of SAMPLE=FILE, and `left_out`
    are samples of the input that are not fitted.
    """
    known = [*samples, *left_out]
    theirs = f"the samples are {listed(samples)}"
    if stated is not None:
        if stated not in known:
            raise SifaError(f"{option} {stated}={path} names no sample of the counts: {theirs}.")
        if len(names) > 1 and stated not in names:
            raise SifaError(
                f"{path} holds {listed(names)}, and none of them is {stated}. Rename the samples "
                "in the file, or give each a file of its own."
            )
        return {stated if stated in names else next(iter(names)): stated}
    if UNNAMED in names:
        whole = stem(path)
        guesses = (
            whole,
            without_run_type(whole),
            whole.partition(".")[0],
            path.absolute().parent.name,
        )
        if sample := next((guess for guess in guesses if guess in known), None):
            return {UNNAMED: sample}
        if len(samples) == 1:
            return {UNNAMED: samples[0]}
        raise SifaError(
            f"{path} does not name its sample. Give it as {option} SAMPLE={path}; {theirs}."
        )
    spellings = {name: name if name in known else without_run_type(name) for name in names}
    found = {name: sample for name, sample in spellings.items() if sample in known}
    alike = set(map(_loosely, samples))
    misspelt = {
        name: names[name] for name in names if name not in found and _loosely(name) in alike
    }
    if misspelt or not found:
        raise no_such_sample(path, misspelt or names, samples, option)
    return found


def _loosely(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().strip(" .")


def no_such_sample(
    path: Path, names: dict[str, str], samples: Sequence[str], option: str
) -> SifaError:
    name, place = next(iter(names.items()))
    return SifaError(
        f"{place}: the counts have no sample {listed([name])}, only {listed(samples)}. Rename it "
        f"in the file, or name each sample that the file is for, as in {option} SAMPLE={path}."
    )
