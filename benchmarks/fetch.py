"""Fetch the public files of public_files.csv from GitHub, and check their SHA-256 hashes."""

import argparse
import csv
import hashlib
import http.client
import os
import sys
import urllib.parse
import urllib.request
from pathlib import Path

LIST = Path(__file__).with_name("public_files.csv")
GITHUB = "https://raw.githubusercontent.com"
FOLDER = Path(os.environ.get("LOTSCHED_PUBLIC_DATA") or Path(__file__).with_name("downloaded"))
PATIENCE_SECONDS = 30


class FetchError(Exception):
    pass


def listed_files(path=LIST):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def is_right(content, entry):
    return hashlib.sha256(content).hexdigest() == entry["sha256"]


def download(entry, base):
    place = "/".join(entry[key] for key in ("repository", "commit", "path"))
    address = f"{base.rstrip('/')}/{urllib.parse.quote(place)}"
    try:
        with urllib.request.urlopen(address, timeout=PATIENCE_SECONDS) as response:
            content = response.read()
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise FetchError(f"cannot fetch {address}: {error}") from None
    if not is_right(content, entry):
        found = hashlib.sha256(content).hexdigest()
        raise FetchError(f"{address} has the SHA-256 hash {found}, not {entry['sha256']}")
    return content


def write_whole(target, content):
    """A fetch that is stopped leaves no half of a file under its name."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        partial.write_bytes(content)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def fetch(entry, folder, base):
    """Says what was done."""
    target = folder / entry["file"]
    if target.is_file() and is_right(target.read_bytes(), entry):
        return "already here"
    if not entry["path"]:
        return f"has no known address; copy it from {entry['repository']} on GitHub to {target}"
    write_whole(target, download(entry, base))
    return "fetched"


def main(words=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=FOLDER, help="default %(default)s")
    parser.add_argument("--base", default=GITHUB, help="a mirror of %(default)s")
    parser.add_argument("--list", type=Path, default=LIST, help="another list of files")
    arguments = parser.parse_args(words)
    failures = 0
    for entry in listed_files(arguments.list):
        try:
            print(f"{entry['file']}: {fetch(entry, arguments.folder, arguments.base)}", flush=True)
        except (FetchError, OSError) as error:
            print(f"{entry['file']}: {error}", file=sys.stderr)
            failures += 1
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
