"""--info: describe a model."""

from tagger.model import Model
from tagger.cli.options import Options
from tagger.cli.paths import Paths
from tagger.cli.printing import publish
from tagger.reports.description import description_parts
from tagger.storage.model_file import FORMAT_VERSION, read_payload
from tagger.workflows.describing import describe


def print_info(model: Model, options: Options, files: Paths) -> None:
    path = files.destination.saved if files.destination else files.load
    version = FORMAT_VERSION if files.destination else read_payload(str(path))["version"]
    description = describe(model)
    report = {"file": str(path), "format": version, **description}
    publish(report, description_parts(description, str(path), version), options)
