"""Expected failures. The command line prints their text and no traceback."""

from collections.abc import Sequence

MOST_PROBLEMS_SHOWN = 12


class SifaError(Exception):
    """Bad data or state. The text names the file, the line or key, the cause and the fix."""

    exit_code = 1


class UsageError(SifaError):
    """Options or arguments that cannot be right whatever the data."""

    exit_code = 2


def problem_list(heading: str, problems: Sequence[str]) -> SifaError:
    """One error that reports several problems together."""
    lines = [f"  {problem}" for problem in problems[:MOST_PROBLEMS_SHOWN]]
    if len(problems) > MOST_PROBLEMS_SHOWN:
        lines.append(f"  and {len(problems) - MOST_PROBLEMS_SHOWN:,} more")
    return SifaError("\n".join([heading, *lines]))
