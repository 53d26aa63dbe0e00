"""The layouts of a corpus. A new one is a module, a line of this table and a name in FORMATS."""

from tagger.errors import UsageError
from tagger.formats.guessing.sample import Sample
from tagger.formats.layouts.base import Layout, Passage
from tagger.formats.layouts.columns import Columns
from tagger.formats.layouts.conllu import Conllu
from tagger.formats.layouts.course import Course
from tagger.formats.layouts.jsonl import JsonLines
from tagger.formats.layouts.parallel import Parallel
from tagger.formats.layouts.penn import Penn
from tagger.formats.layouts.spans import Spans
from tagger.formats.layouts.spreadsheet import Spreadsheet
from tagger.formats.layouts.trees import Trees
from tagger.formats.layouts.vertical import Vertical
from tagger.formats.layouts.webanno import WebAnno
from tagger.formats.options import FORMATS

__all__ = ["LAYOUTS", "Layout", "Passage", "detect_layout"]

# By the name that --format takes. They are tried in this order, the most distinctive first.
LAYOUTS: dict[str, type[Layout]] = {
    "spans": Spans,
    "jsonl": JsonLines,
    "webanno": WebAnno,
    "trees": Trees,
    "conllu": Conllu,
    "parallel": Parallel,
    "csv": Spreadsheet,
    "columns": Columns,
    "penn": Penn,
    "vertical": Vertical,
    "course": Course,
}


def detect_layout(sample: Sample) -> Layout:
    """Return the layout that the options name, or else the first that fits."""
    if sample.guessing:
        layout = next(layout for layout in LAYOUTS.values() if layout.fits(sample))
        return layout(sample)
    if sample.options.format not in LAYOUTS:
        raise UsageError(f"unknown format {sample.options.format}; try {', '.join(FORMATS)}")
    return LAYOUTS[sample.options.format](sample)
