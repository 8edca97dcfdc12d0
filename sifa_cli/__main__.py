"""`python -m sifa_cli`, the same as `sifa`."""

from sifa_cli.cli.main import main

main()
