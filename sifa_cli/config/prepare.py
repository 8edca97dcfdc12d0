"""Settings of `segment` and `qc`."""

from sifa_cli.config.section import Section


class SegmentSettings(Section):
    gamma: float | None = None


class QcSettings(Section):
    enabled: bool = True
