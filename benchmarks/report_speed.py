"""Time the drawing of a finished patient's report, matplotlib's import included.

    python benchmarks/report_speed.py WORKDIR

The page is drawn in a temporary folder. Exits with 1 if it misses a target.
"""

import argparse
import sys
import tempfile
import time

from sifa_cli.config.report import ReportSettings
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.results import load_results

MOST_SECONDS = 3.0
MOST_MEGABYTES = 5.0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workdir", help="a directory in which `sifa report` has run")
    results = load_results(Workdir(parser.parse_args().workdir))
    if "matplotlib" in sys.modules:
        sys.exit("matplotlib is already imported, so the time would leave that out.")
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        from sifa_cli.report.page import write_report

        page = write_report(results, Workdir(folder), ReportSettings(), frozenset())[0]
        seconds, megabytes = time.process_time() - start, page.stat().st_size / 1e6
    print(f"CPU time     {seconds:.2f} s (target {MOST_SECONDS:g})")
    print(f"report.html  {megabytes:.2f} MB (target {MOST_MEGABYTES:g})")
    return int(seconds > MOST_SECONDS or megabytes > MOST_MEGABYTES)


if __name__ == "__main__":
    sys.exit(main())
