"""Print a report where the flags say."""

import sys
from typing import Any, TextIO

from tagger.cli.console import unless_closed
from tagger.cli.options import Options
from tagger.formats.output import append_text
from tagger.formats.text import STANDARD_STREAM
from tagger.reports.tables import Parts, format_json, format_parts


def report_stream(options: Options) -> TextIO:
    return sys.stderr if options.output_file == STANDARD_STREAM else sys.stdout


def show(text: str, stream: TextIO) -> None:
    with unless_closed(stream):
        print(text, file=stream)


def publish(report: dict[str, Any], parts: Parts, options: Options) -> None:
    formatted = format_json(report) if options.json else format_parts(parts)
    show(formatted, report_stream(options))
    if options.eval_file and options.eval_file != STANDARD_STREAM:
        append_text(options.eval_file, f"{formatted}\n")
