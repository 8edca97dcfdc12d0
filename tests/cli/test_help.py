"""The layout of `sifa pipeline --help`."""

import re

from sifa_cli.cli.fit import pipeline_command


def test_five_options_come_first_and_each_is_listed_once(sifa):
    text = sifa("pipeline", "--help").stdout
    listed = re.findall(r"(?m)^  (?:-\w, )?(--?[\w-]+)", text.partition("\nMain options:\n")[2])
    assert listed[:5] == ["--workdir", "--bam", "--normal", "--sex", "--drivers"]
    options = [one.opts[-1] for one in pipeline_command.params if one.name != "inputs"]
    assert sorted(listed) == sorted([*options, "--help"])
