"""--info: describe a model."""

from tagger.model import Model
from tagger.cli.options import Options
from tagger.cli.paths import Paths
from tagger.cli.printing import publish
from tagger.reports.description import description_parts
from tagger.storage.model_file import FORMAT_VERSION, read_payload
from tagger.workflows.describing import describe


def print_info(model: Model, options: Options, files: Paths) -> None:
    version = (
        read_payload(files.load)["version"] if files.load and not files.save else FORMAT_VERSION
    )
    info = {"file": str(files.save or files.load), "format": version} | describe(model)
    publish(info, description_parts(info), options)
