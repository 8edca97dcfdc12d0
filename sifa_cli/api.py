"""The steps as functions, for notebooks and scripts. docs/python.md has an example.

These names are the public interface. The modules that they come from may move.
"""

from sifa_cli.cohort.tables import Cohort
from sifa_cli.config.loading import load_config
from sifa_cli.config.settings import Config
from sifa_cli.errors import SifaError
from sifa_cli.results.answer import Results
from sifa_cli.simulation.recipe import Recipe
from sifa_cli.steps.cohort import cohort
from sifa_cli.steps.count import count
from sifa_cli.steps.evaluate import evaluate
from sifa_cli.steps.export import export
from sifa_cli.steps.import_counts import import_counts
from sifa_cli.steps.pipeline import pipeline
from sifa_cli.steps.qc import qc
from sifa_cli.steps.report import report
from sifa_cli.steps.run import run
from sifa_cli.steps.segment import segment
from sifa_cli.steps.select import select
from sifa_cli.steps.simulate import simulate
from sifa_cli.workdir.results import load_results

__all__ = [
    "Cohort",
    "Config",
    "Recipe",
    "Results",
    "SifaError",
    "cohort",
    "count",
    "evaluate",
    "export",
    "import_counts",
    "load_config",
    "load_results",
    "pipeline",
    "qc",
    "report",
    "run",
    "segment",
    "select",
    "simulate",
]
