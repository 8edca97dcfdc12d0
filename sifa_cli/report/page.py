"""report.html and results/figures/."""

from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import jinja2
import yaml
from markupsafe import Markup

from sifa_cli.config.report import FigureFormat, ReportSettings
from sifa_cli.report import tables
from sifa_cli.report.answer import describe_tree
from sifa_cli.report.figures.depth import draw_depth
from sifa_cli.report.figures.fractions import draw_fish, draw_fractions
from sifa_cli.report.figures.genotypes import draw_genotypes
from sifa_cli.report.figures.sampling import draw_selection, draw_traces
from sifa_cli.report.figures.saving import house_style, inline_svg, rendered
from sifa_cli.report.figures.sheet import Sheet
from sifa_cli.report.figures.trees import draw_other_trees, draw_tree
from sifa_cli.report.figures.vaf import draw_fit, draw_vaf
from sifa_cli.report.genes import Driver, driver_mutations
from sifa_cli.results import colours
from sifa_cli.results.answer import Results
from sifa_cli.results.patient import Patient
from sifa_cli.text import words
from sifa_cli.workdir.files import replacing, write_text
from sifa_cli.workdir.paths import Workdir


@dataclass(frozen=True)
class PageFigure:
    number: int
    svg: Markup
    notes: list[str]


def write_report(
    results: Results, workdir: Workdir, settings: ReportSettings, drivers: frozenset[str]
) -> list[Path]:
    """Write the page and its figures, and return their paths, the page first.

    `drivers` are upper-case gene symbols. The same arguments give the same bytes. Figures of an
    earlier report that no longer apply are removed; other files in their folder are left alone.
    """
    patient = Patient(results)
    found = driver_mutations(patient, drivers)
    suffixes = dict.fromkeys(("svg", *settings.figure_formats))
    with house_style():
        every_sheet = _draw(patient, settings, found)
        sheets = {name: sheet for name, sheet in every_sheet.items() if sheet is not None}
        images = {suffix: rendered(sheets, suffix) for suffix in suffixes}
    figures = {
        name: PageFigure(number, Markup(inline_svg(svg.decode(), name)), sheets[name].notes)
        for number, (name, svg) in enumerate(images["svg"].items(), start=1)
    }
    page = _template().render(
        patient=patient,
        summary=results.summary,
        results=results,
        figures=figures,
        shape=describe_tree(patient),
        drivers_given=bool(drivers),
        drivers=found,
        clone_rows=tables.clone_rows(patient),
        cnvs=tables.cnv_rows(patient),
        selection=tables.records(results.selection),
        diagnostics=tables.diagnostic_rows(patient),
        flags=patient.locus_text("flag").value_counts().to_dict(),
        mutations=tables.mutation_table(patient, drivers),
        config=yaml.safe_dump(results.summary["config"], sort_keys=False, allow_unicode=True),
    )

    files = {
        workdir.figures / f"{name}.{suffix}": content
        for suffix in suffixes
        for name, content in images[suffix].items()
    }
    for path, content in files.items():
        with replacing(path) as temporary:
            temporary.write_bytes(content)
    write_text(workdir.report, page)
    ours = (f"{name}.{suffix}" for name in every_sheet for suffix in get_args(FigureFormat))
    for path in {workdir.figures / name for name in ours} - files.keys():
        path.unlink(missing_ok=True)
    return [workdir.report, *files]


def _draw(
    patient: Patient, settings: ReportSettings, drivers: list[Driver]
) -> dict[str, Sheet | None]:
    """Every figure by its file name, in the order of the page; None where it does not apply."""
    order = patient.in_time_order(settings.time_order)
    return {
        "tree": draw_tree(patient, drivers),
        "other_trees": draw_other_trees(patient),
        "fractions": draw_fractions(patient),
        "fish": draw_fish(patient, order) if settings.time_order else None,
        "vaf": draw_vaf(patient),
        "fit": draw_fit(patient),
        "depth": draw_depth(patient),
        "genotypes": draw_genotypes(patient),
        "selection": draw_selection(patient),
        "traces": draw_traces(patient),
    }


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sifa_cli.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(
        counted=words.counted,
        number=words.number,
        probability=words.probability,
        clone_colour=colours.clone_colour,
        ink_on=colours.ink_on,
    )
    return environment.get_template("report.html")
