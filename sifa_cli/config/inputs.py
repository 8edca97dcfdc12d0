"""Settings of `import`."""

from sifa_cli.config.section import Section


class InputSettings(Section):
    format: str | None = None
