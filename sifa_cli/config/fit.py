"""Settings of `run` and `select`."""

from sifa_cli.config.section import Section


class ModelSettings(Section):
    copy_number: bool = True


class SamplerSettings(Section):
    chains: int = 4


class SelectSettings(Section):
    criterion: str = "score"
