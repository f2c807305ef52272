"""Files that a catalog gives an address for, downloaded once where there is no local copy."""

import hashlib
import logging
import os
import shutil
import time
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import urlsplit

from diffmap.core.errors import InputError, OutputError, SettingsError, listing, warn
from diffmap.core.progress import report, track
from diffmap.export.staging import staged_file

_TIMEOUT = 30  # seconds of silence
_TRIES = 2  # for a transfer that breaks off
_BUSY = (429, 503)  # answers after which a server may be asked again,
_WAITS = (1, 2, 4, 8, 16, 32)  # in so many seconds, unless it names a time
_LONGEST_WAIT = 300
_GONE = (404, 410)
_ENOUGH_OFFLINE = 0.9  # with this share of the files, a study goes on without the optional rest


@dataclass(frozen=True)
class Remote:
    """A file: where a local copy would be, its address, and the SHA-256 of what that serves.

    `member` names the file to take from a zip. Without a `sha256`, what is served is trusted.
    """

    path: Path
    url: str
    sha256: str
    member: str = ""
    optional: bool = False

    @property
    def as_served(self) -> Path:
        """`path` as the server's file would be saved: without a `.gz` that the catalog added."""
        served = self.member or urlsplit(self.url).path
        packed_here = self.path.suffix == ".gz" and not served.endswith(".gz")
        return self.path.with_suffix("") if packed_here else self.path

    @property
    def local(self) -> Path | None:
        """The user's own copy, which is taken as it is."""
        return next((path for path in (self.path, self.as_served) if path.exists()), None)

    @property
    def cached(self) -> Path:
        """Where the download lies. Its name is kept, since a name can hold a station's id."""
        name = "archive.zip" if self.member else self.as_served.name
        key = self.sha256.lower() or hashlib.sha256(self.url.encode()).hexdigest()
        return cache_folder() / key[:16] / name


class _Unreachable(Exception):
    """A download failed for a reason that a copy made by hand would get round."""


class _Gone(_Unreachable):
    """The server says that it has no such file."""


def cache_folder() -> Path:
    """`DIFFMAP_CACHE`, or the user's cache folder."""
    import pooch

    return Path(os.environ.get("DIFFMAP_CACHE") or pooch.os_cache("diffmap")).expanduser().resolve()


def fetch(files: Sequence[Remote], *, name: str) -> list[Path]:
    """The path of each file of the data set `name`: its local copy, or else its download.

    An optional file that the server lacks is left out, with a warning.
    """
    found = {file: local for file in files if (local := file.local)}
    wanted = [file for file in files if file not in found]
    new = [file for file in wanted if not file.cached.exists()]
    nearly_whole = len(new) <= (1 - _ENOUGH_OFFLINE) * len(files) and all(f.optional for f in new)
    unreachable = None
    for file in track(wanted, f"Downloading {name}") if new else wanted:
        try:
            if not (unreachable and file in new):
                _download(file)
                found[file] = _unzipped(file) if file.member else file.cached
        except _Unreachable as error:
            if file.optional and isinstance(error, _Gone):
                continue
            if not (nearly_whole and file.optional):
                missing = [file, *(f for f in new if f != file and not f.cached.exists())]
                raise InputError(
                    f"Cannot download {name} from {file.url}: {error}.\n{_by_hand(missing)}"
                ) from error
            unreachable = error
    if absent := [file for file in files if file not in found]:
        if not found:
            raise InputError(f"The server has none of the files of {name}, such as {files[0].url}.")
        cause = (
            f"could not be downloaded ({unreachable})" if unreachable else "are not on the server"
        )
        warn(
            f"{len(absent)} of {len(files)} files of {name} {cause}, so the study goes on without "
            f"them: {listing(file.as_served.name for file in absent)}."
        )
    return [found[file] for file in files if file in found]


def _download(file: Remote, tries: int = _TRIES, waits: Sequence[int] = _WAITS) -> None:
    """Fetch a file into the cache, unless it is there with the right hash; retry a busy server."""
    import pooch
    from requests import exceptions

    if urlsplit(file.url).scheme not in ("http", "https"):
        raise SettingsError(f"The url '{file.url}' must start with https:// or http://.")
    try:
        with _quiet(pooch.get_logger()):
            pooch.retrieve(
                file.url,
                f"sha256:{file.sha256.lower()}" if file.sha256 else None,
                fname=file.cached.name,
                path=file.cached.parent,
                downloader=pooch.HTTPDownloader(timeout=_TIMEOUT, chunk_size=2**16),
            )
    except exceptions.ChunkedEncodingError as error:
        if tries == 1:
            raise _Unreachable("the transfer broke off. Try again") from error
        _download(file, tries - 1, waits)
    except exceptions.HTTPError as error:
        answer = str(error).partition(" for url")[0]
        status = getattr(error.response, "status_code", None)
        if status not in _BUSY or not waits:
            kind = _Gone if status in _GONE else _Unreachable
            raise kind(f"the server answered {answer}") from error
        _wait(error.response, waits[0])
        _download(file, tries, waits[1:])
    except exceptions.SSLError as error:
        raise _Unreachable("the server's certificate could not be verified") from error
    except exceptions.RequestException as error:
        raise _Unreachable("no connection. Check that you are online") from error
    except ValueError as error:
        raise _Unreachable(
            f"its SHA-256 is not the catalog's {file.sha256}, so it was discarded. The file has "
            "changed or was cut short: try again, or correct 'sha256' if you trust the new one"
        ) from error
    except OSError as error:
        raise OutputError(
            f"Cannot store downloads in {cache_folder()}: {error}. "
            "Set DIFFMAP_CACHE to a folder that you can write to."
        ) from error


def _wait(response: Any, otherwise: float) -> None:
    """Wait as long as `Retry-After` asks, in seconds or until a date."""
    asked = response.headers.get("Retry-After", "").strip()
    seconds = float(asked) if asked.isdecimal() else otherwise
    if until := parsedate_tz(asked):
        seconds = max(mktime_tz(until) - time.time(), 0)
    if seconds > _LONGEST_WAIT:
        raise _Unreachable(
            f"the server is busy, and asks for a wait of {seconds / 60:,.0f} minutes. Run the "
            "command again then: what has been downloaded is kept"
        )
    report("Waiting for the server", 0, 0)
    time.sleep(seconds)
    report("Waiting for the server", 1, 1)


@contextmanager
def _quiet(logger: logging.Logger) -> Iterator[None]:
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        logger.setLevel(level)


def _unzipped(file: Remote) -> Path:
    """Extract the zip's member into the cache, with its .shx, .dbf and so on if a shapefile."""
    member = PurePosixPath(file.member)
    target = file.cached.parent / "-".join(member.parts).replace("\\", "-").strip(".")
    target = target.with_name(f"{target.name}.d") / file.as_served.name
    try:
        with zipfile.ZipFile(file.cached) as archive:
            names = archive.namelist()
            if file.member not in names:
                raise SettingsError(
                    f"The zip at {file.url} has no '{file.member}' (zip_member). "
                    f"It has: {listing(names)}."
                )
            parts = {file.member: target}
            for suffix in (".shx", ".dbf", ".prj", ".cpg") if member.suffix == ".shp" else ():
                parts[str(member.with_suffix(suffix))] = target.with_suffix(suffix)
            for name, path in parts.items():
                if name in names and not path.exists():
                    with staged_file(path) as draft, draft.open("wb") as out:
                        shutil.copyfileobj(archive.open(name), out)
    except zipfile.BadZipFile as error:
        raise SettingsError(f"{file.url} is no zip. Remove its 'zip_member'.") from error
    return target


def _by_hand(missing: Sequence[Remote]) -> str:
    """Advice on where to put copies of the files that could not be downloaded."""
    first = missing[0]
    what = f"'{first.member}' from that zip" if first.member else "that file"
    advice = f"To work offline, put {what} at {first.as_served}."
    if len(missing) > 1:
        folder = Path(os.path.commonpath([file.path.parent for file in missing]))
        names = (file.as_served.relative_to(folder) for file in missing[1:])
        advice += f" Also missing from {folder}: {listing(names, 3)}; the catalog has each address."
    if str(first.path).startswith("${"):
        advice += f" Set {str(first.path)[2:].partition('}')[0]} to a folder of your choice."
    return advice
