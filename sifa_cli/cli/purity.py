"""The option --purity, which takes numbers and files."""

from collections.abc import Iterator
from pathlib import Path

import click

from sifa_cli.cli.options import Overrides, setting
from sifa_cli.readers.calls.entries import is_file, split_entry


def _parse(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> Overrides:
    files, pairs = [], list[tuple[str, object]]()
    for text in dict.fromkeys(texts):
        sample, path = split_entry(text)
        if is_file(path):
            files.append((sample, path))
        else:
            pairs += _typed_pairs(text)
    overrides = Overrides()
    if len(files) == 1 and files[0][0] is None:
        overrides["model.purity_file"] = files[0][1]
    elif files:
        from sifa_cli.readers.calls.purity import read_purity_by_name

        for sample, path in files:
            pairs += read_purity_by_name(Path(path), sample).items()
    for sample, value in pairs:
        purity = overrides.setdefault("model.purity", {})
        if sample in purity:
            raise click.BadParameter(f"sample {sample!r} is given twice.")
        purity[sample] = value
    return overrides


def _typed_pairs(text: str) -> Iterator[tuple[str, str]]:
    """A comma ends an entry only after its value, so a sample's name may hold one."""
    entry = ""
    for piece in text.split(","):
        entry += piece
        sample, _equals, value = (part.strip() for part in entry.rpartition("="))
        if sample:
            yield sample, value
        entry = "" if sample else f"{entry},"
    if entry:
        raise click.BadParameter(
            f"{entry[:-1]!r} is not SAMPLE=PURITY, such as liver=0.8, and there is no such file."
        )


purity_option = setting(
    "--purity",
    key="model.purity",
    multiple=True,
    callback=_parse,
    metavar="SAMPLE=P|[SAMPLE=]FILE",
    help="A sample's known purity, from 0 to 1; or a file of them: a caller's, or a table of "
    "sample_id and purity. May be repeated, and SAMPLE=P may be joined with commas. It overrides "
    "a purity that came with the calls.",
)
