import pytest

from sifa_cli import api
from sifa_cli.counts import Counts
from tests.end_to_end.tumours import SHORT_CHAINS


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """The path of a table, or of some `Counts`, written to a new folder."""

    def path(table, name="input.tsv"):
        table = table.long_table() if isinstance(table, Counts) else table
        file = tmp_path_factory.mktemp("patient") / name
        table.to_csv(file, sep="\t", index=False, na_rep="NA")
        return file

    return path


@pytest.fixture(scope="session")
def fit(saved):
    """The pipeline's results for a table and dotted settings, with __ for the dot.

    No page is drawn, and the chains are short unless `in_full` is given.
    """

    def results(table, preset=None, in_full=False, **settings):
        if not in_full:
            settings = {f"sampler__{key}": value for key, value in SHORT_CHAINS.items()} | settings
        path = saved(table)
        config = api.load_config(preset, {k.replace("__", "."): v for k, v in settings.items()})
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("sifa_cli.report.page.write_report", lambda *_: [])
            return api.pipeline(path, path.parent / "out", config)

    return results
