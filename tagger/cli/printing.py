"""Print a report where the flags say."""

import sys
from typing import Any, TextIO

from tagger.cli.options import Options
from tagger.formats.text import STANDARD_STREAM
from tagger.reports.tables import Parts, format_json, format_parts


def report_stream(options: Options) -> TextIO:
    return sys.stderr if options.output_file == STANDARD_STREAM else sys.stdout


def publish(report: dict[str, Any], parts: Parts, options: Options) -> None:
    formatted = format_json(report) if options.json else format_parts(parts)
    print(formatted, file=report_stream(options))
    if options.eval_file and options.eval_file != STANDARD_STREAM:
        with open(options.eval_file, "a", encoding="utf-8", errors="backslashreplace") as file:
            print(formatted, file=file)
