"""Settings of `report`."""

from sifa_cli.config.section import Section


class ReportSettings(Section):
    time_order: tuple[str, ...] | None = None
