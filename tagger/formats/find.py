"""Find a data file by name, and fetch the course's files when asked."""

import hashlib
import os
from pathlib import Path

from tagger.errors import TaggerError, log
from tagger.formats.output import write_bytes
from tagger.formats.text import STANDARD_STREAM

COURSE_URL = "https://www.cs.jhu.edu/~jason/465/hw-tag/data/"
MAX_DOWNLOAD_BYTES = 20_000_000
COURSE_SHA256 = {
    "ensup": "264aee62f7e4c9bd33a85f8e96f457890bd0f20a0eea2fc5c27885d1430a8548",
    "ensup4k": "a0add9067e54e7086c9d605b0153094ce194e25b8db9f31d507026c7b3ac4948",
    "ensup10k": "44dc7276518b6070c270dc465c909280dbbd298c48c98f2f0be2417c7ece978b",
    "ensup25k": "2543ca320207f3a157394f789b3ecc9c2164aa3fd669e5f7ed44a3662020daab",
    "enraw": "1b35654e5c5ff404268fb3a3cb81d821b9b0bba71115fb21916af94f57b3d813",
    "endev": "31c96ba0bf6f471d9e0678e398745ac892f6f64259d67b8ef21ab70fe70ca522",
    "czsup": "84eae3c56cc9273fde266028adeff00573e35fb180209e7fcb93e2d761f3dfb0",
    "czraw": "c669960e1abb7480a305d3ebff6d5809253d276bca521fac1cf0b2a00592e98e",
    "czdev": "16366dc206bf1e249c8a9e7ce6264f99a7d80ad788ee9c8aef5de118fdd7b266",
}


def bundled_folder() -> Path:
    """`data/` lies beside the package in a checkout, and inside it once installed."""
    package = Path(__file__).resolve().parents[1]
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tagger"


def find_data(name: Path | str, download: bool = False) -> Path:
    """Try `name` as a path, then in $TAGGER_DATA and below, in `data/`, and in the cache."""
    path = Path(name)
    if str(name) == STANDARD_STREAM or os.path.exists(path):
        return path
    root = Path(os.environ["TAGGER_DATA"]) if os.environ.get("TAGGER_DATA") else None
    folders = []
    if root:
        folders = [Path(folder) for folder in sorted(top for top, _, _ in os.walk(root))]
    for folder in [*folders, bundled_folder(), cache_folder()]:
        if os.path.isfile(folder / path):
            return folder / path
    if download and str(name) in COURSE_SHA256:
        return _download(str(name))
    places = f"$TAGGER_DATA ({root or 'not set'}), {bundled_folder()}"
    looked = f"cannot find {name}: looked here and in {places}, {cache_folder()}"
    if str(name) not in COURSE_SHA256:
        raise TaggerError(f"{looked}; check the name")
    raise TaggerError(
        f"{looked}. The course publishes it at {COURSE_URL}, and --download fetches it. "
        "The bundled files work right now: demodev --train demosup demoraw, or icdev --train icsup"
    )


def _download(name: str) -> Path:
    # Imported here because they slow down every start, and few runs need them.
    from http.client import HTTPException
    from urllib.request import urlopen

    url = f"{os.environ.get('TAGGER_DATA_URL', COURSE_URL).rstrip('/')}/{name}"
    by_hand = "get the file from the course and put it in $TAGGER_DATA"
    log.info("fetching %s", url)
    try:
        cache_folder().mkdir(parents=True, exist_ok=True)
        with urlopen(url, timeout=30) as response:
            data = response.read(MAX_DOWNLOAD_BYTES)
    except (OSError, ValueError, HTTPException) as error:
        raise TaggerError(f"cannot fetch {url}: {error}; {by_hand}") from None
    if hashlib.sha256(data).hexdigest() != COURSE_SHA256[name]:
        raise TaggerError(f"{url} has the wrong SHA-256 checksum and was not kept; {by_hand}")
    with write_bytes(cache_folder() / name) as file:
        file.write(data)
    return cache_folder() / name
