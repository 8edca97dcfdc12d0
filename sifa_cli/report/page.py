"""report.html and results/figures/."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import jinja2
import yaml
from markupsafe import Markup

from sifa_cli.atomic import replacing
from sifa_cli.config.report import FigureFormat, ReportSettings
from sifa_cli.report import answer, spread, tables
from sifa_cli.report.drawing.sheet import Sheet
from sifa_cli.report.drawing.svg import PROLOG, as_svg
from sifa_cli.report.figures.alleles import Measurements
from sifa_cli.report.figures.clone_genomes import draw_clone_genomes
from sifa_cli.report.figures.depth import draw_depth
from sifa_cli.report.figures.fish import draw_fish
from sifa_cli.report.figures.fractions import draw_fractions
from sifa_cli.report.figures.genotypes import draw_genotypes
from sifa_cli.report.figures.other_trees import draw_other_trees
from sifa_cli.report.figures.routes import draw_routes, draw_site_tree
from sifa_cli.report.figures.sampling import draw_selection, draw_traces
from sifa_cli.report.figures.timeline import draw_timeline
from sifa_cli.report.figures.trees import draw_tree
from sifa_cli.report.figures.vaf import draw_fit, draw_vaf
from sifa_cli.report.genes import Driver, driver_mutations, drivers_set_apart
from sifa_cli.results import colours
from sifa_cli.results.answer import Results
from sifa_cli.results.patient import FAINT_PURITY, SURE_BRANCH, SURE_CLONE, Patient
from sifa_cli.text import words
from sifa_cli.workdir.files import write_text
from sifa_cli.workdir.paths import Workdir


@dataclass(frozen=True)
class PageFigure:
    number: int
    svg: Markup
    notes: list[str]


def write_report(
    results: Results,
    workdir: Workdir,
    settings: ReportSettings,
    drivers: frozenset[str],
    measured: Measurements | None = None,
) -> list[Path]:
    """Write the page and its figures, and return their paths, the page first.

    `drivers` are upper-case gene symbols. The same arguments give the same bytes. Figures of an
    earlier report that no longer apply are removed; other files in their folder are left alone.
    `measured` are the SNPs and bins, if copy number was fitted to those.
    """
    patient = Patient(results)
    found = driver_mutations(patient, drivers)
    events = tables.event_rows(patient, drivers)
    every_sheet = _draw(patient, settings, found, events, measured)
    figures = numbered(every_sheet)
    page = template("report.html").render(
        patient=patient,
        summary=results.summary,
        results=results,
        figures=figures,
        answer=answer,
        spread=spread,
        site_rows=spread.site_rows(patient),
        drivers_given=bool(drivers),
        drivers=found,
        drivers_set_apart=drivers_set_apart(patient, drivers),
        sample_rows=tables.sample_rows(patient),
        clone_rows=tables.clone_rows(patient),
        detection_rows=tables.detection_rows(patient),
        n_events=len(events),
        events=events[: tables.MOST_CNVS],
        cnvs=tables.cnv_rows(patient),
        selection=tables.records(results.selection),
        diagnostics=tables.diagnostic_rows(patient),
        flags=patient.locus_text("flag").value_counts().to_dict(),
        mutations=tables.mutation_table(patient, drivers),
        config=yaml.safe_dump(results.summary["config"], sort_keys=False, allow_unicode=True),
    )
    return write_page(page, every_sheet, figures, workdir, settings)


def numbered(every_sheet: Mapping[str, Sheet | None]) -> dict[str, PageFigure]:
    sheets = ((name, sheet) for name, sheet in every_sheet.items() if sheet is not None)
    return {
        name: PageFigure(number, Markup(as_svg(sheet)), sheet.notes)
        for number, (name, sheet) in enumerate(sheets, start=1)
    }


def write_page(
    page: str,
    every_sheet: Mapping[str, Sheet | None],
    figures: Mapping[str, PageFigure],
    workdir: Workdir,
    settings: ReportSettings,
) -> list[Path]:
    sheets = {name: sheet for name, sheet in every_sheet.items() if sheet is not None}
    files = {
        workdir.figures / f"{name}.svg": (PROLOG + str(figure.svg)).encode()
        for name, figure in figures.items()
    }
    for suffix in dict.fromkeys(suffix for suffix in settings.figure_formats if suffix != "svg"):
        from sifa_cli.report.drawing.images import as_images  # loads matplotlib

        for name, image in as_images(sheets, suffix).items():
            files[workdir.figures / f"{name}.{suffix}"] = image
    for path, content in files.items():
        with replacing(path) as temporary:
            temporary.write_bytes(content)
    write_text(workdir.report, page)
    ours = (f"{name}.{suffix}" for name in every_sheet for suffix in get_args(FigureFormat))
    for path in {workdir.figures / name for name in ours} - files.keys():
        path.unlink(missing_ok=True)
    return [workdir.report, *files]


def _draw(
    patient: Patient,
    settings: ReportSettings,
    drivers: list[Driver],
    events: list[tables.Row],
    measured: Measurements | None,
) -> dict[str, Sheet | None]:
    """Every figure by its file name, in the order of the page; None where it does not apply."""
    order = patient.in_time_order(settings.time_order)
    segments = None if measured is None else measured.segments
    return {
        "tree": draw_tree(patient, drivers, events),
        "clone_genomes": draw_clone_genomes(patient, segments),
        "timeline": draw_timeline(patient, events),
        "other_trees": draw_other_trees(patient),
        "routes": draw_routes(patient),
        "site_tree": draw_site_tree(patient),
        "fractions": draw_fractions(patient),
        "fish": draw_fish(patient, order) if settings.time_order or patient.has_times else None,
        "vaf": draw_vaf(patient),
        "fit": draw_fit(patient),
        "depth": draw_depth(patient, measured),
        "genotypes": draw_genotypes(patient, segments),
        "selection": draw_selection(patient),
        "traces": draw_traces(patient),
    }


def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sifa_cli.report"),
        autoescape=True,
        optimized=False,  # it takes longer than the one rendering that it would shorten
        undefined=jinja2.StrictUndefined,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(
        counted=words.counted,
        listed=words.listed,
        number=words.number,
        share=words.share,
        probability=words.probability,
        clone_colour=colours.clone_colour,
        ink_on=colours.ink_on,
    )
    environment.globals.update(
        FAINT_PURITY=FAINT_PURITY,
        SURE_BRANCH=SURE_BRANCH,
        SURE_CLONE=SURE_CLONE,
        NOT_CLONE_NAMES=words.NOT_CLONE_NAMES,
    )
    return environment.get_template(name)
