"""The report of a fit to copy number alone, as a page and as text."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from sifa_cli.config.report import ReportSettings
from sifa_cli.report.drawing.sheet import Sheet
from sifa_cli.report.figures.alleles import Measurements, draw_alleles
from sifa_cli.report.figures.clone_genomes import draw_clone_genomes
from sifa_cli.report.figures.genome import Genome
from sifa_cli.report.page import numbered, template, write_page
from sifa_cli.results.answer import Results
from sifa_cli.results.patient import Patient
from sifa_cli.text.words import counted, number, printable, probability
from sifa_cli.workdir.paths import Workdir

if TYPE_CHECKING:
    from sifa_cli.copy_number.mixture.solutions import Solution


def write_copy_number_report(
    results: Results,
    rival: "Solution | None",
    measured: Measurements,
    workdir: Workdir,
    settings: ReportSettings,
) -> list[Path]:
    """As `write_report`."""
    patient, depth = Patient(results), Sheet()
    other = None if rival is None else rival.alleles
    draw_alleles(depth, patient, Genome(patient, measured.segments), measured, other)
    sheets = {"depth": depth, "clone_genomes": draw_clone_genomes(patient, measured.segments)}
    figures = numbered(sheets)
    page = template("copy_number.html").render(
        patient=patient,
        summary=results.summary,
        figures=figures,
        headline=_headline(patient),
        sentences=_about_ploidy(results.summary),
        config=yaml.safe_dump(results.summary["config"], sort_keys=False, allow_unicode=True),
    )
    return write_page(page, sheets, figures, workdir, settings)


def text_summary(results: Results) -> str:
    patient = Patient(results)
    rows = [["clone", "parent", *map(printable, patient.samples)]]
    for clone, fractions in zip(patient.clones, patient.by_clone("fraction"), strict=True):
        names = ["1 normal", ""] if clone == 1 else [str(clone), str(patient.tree.parent[clone])]
        rows.append([*names, *map(number, fractions)])
    rows.append(["purity", "", *map(number, patient.purity)])
    rows.append(["ploidy", "", *(number(value, 1) for value in patient.by_sample("ploidy"))])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]
    lines = [f"{_headline(patient)}.", "Fraction of all cells:", *table]
    return "\n".join(lines + _about_ploidy(results.summary))


def _headline(patient: Patient) -> str:
    if not patient.tumour_clones:
        return "No copy-number change was seen, and no mutations were given"
    return f"{counted(len(patient.tumour_clones), 'tumour clone')}, from copy number alone"


def _about_ploidy(summary: dict[str, Any]) -> list[str]:
    if summary["k"] == 1:
        return []
    chance, other = summary["doubling_probability"], summary["other_solution"]
    why = "as stated" if chance is None else f"probability of doubling {probability(chance)}"
    verb = {True: "is", False: "is not", None: "may be"}[summary["genome_doubled"]]
    sentences = [f"The genome {verb} doubled ({why})."]
    if known := [one for one in (other["ploidy"].values() if other else ()) if one is not None]:
        sentences.append(
            f"The best other solution has ploidy {number(sum(known) / len(known), 1)} "
            f"(probability {probability(other['probability'])})."
        )
    return sentences
