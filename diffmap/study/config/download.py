"""Files that a catalog gives an address for, downloaded once where there is no local copy."""

import logging
import os
import shutil
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from diffmap.core.errors import InputError, OutputError, SettingsError, listing
from diffmap.core.progress import track
from diffmap.export.staging import staged_file

_TIMEOUT = 30  # seconds of silence
_TRIES = 2  # for a transfer that breaks off


@dataclass(frozen=True)
class Remote:
    """A file: where a local copy would be, its address, and the SHA-256 of what that serves.

    `member` names the file to take from a zip.
    """

    path: Path
    url: str
    sha256: str
    member: str = ""

    @property
    def as_served(self) -> Path:
        """`path`, less a `.gz` that only the local copy has."""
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
        return cache_folder() / self.sha256.lower()[:16] / name


class _Unreachable(Exception):
    """A download failed for a reason that a copy made by hand would get round."""


def cache_folder() -> Path:
    """`DIFFMAP_CACHE`, or the user's cache folder."""
    import pooch

    return Path(os.environ.get("DIFFMAP_CACHE") or pooch.os_cache("diffmap")).expanduser().resolve()


def fetch(files: Sequence[Remote], *, name: str) -> list[Path]:
    """The path of each file of the data set `name`: its local copy, or else its download."""
    found = {file: local for file in files if (local := file.local)}
    wanted = [file for file in files if file not in found]
    new = any(not file.cached.exists() for file in wanted)
    for file in track(wanted, f"Downloading {name}") if new else wanted:
        try:
            _download(file)
        except _Unreachable as error:
            missing = [file, *(f for f in wanted if f != file and not f.cached.exists())]
            raise InputError(
                f"Cannot download {name} from {file.url}: {error}.\n{_by_hand(missing)}"
            ) from error
        found[file] = _unzipped(file) if file.member else file.cached
    return [found[file] for file in files]


def _download(file: Remote, tries: int = _TRIES) -> None:
    """pooch checks the hash, of a cached file too, and moves a file into place only if it fits."""
    import pooch
    from requests import exceptions

    if urlsplit(file.url).scheme not in ("http", "https"):
        raise SettingsError(f"The url '{file.url}' must start with https:// or http://.")
    try:
        with _quiet(pooch.get_logger()):
            pooch.retrieve(
                file.url,
                f"sha256:{file.sha256.lower()}",
                fname=file.cached.name,
                path=file.cached.parent,
                downloader=pooch.HTTPDownloader(timeout=_TIMEOUT, chunk_size=2**16),
            )
    except exceptions.ChunkedEncodingError as error:
        if tries == 1:
            raise _Unreachable("the transfer broke off. Try again") from error
        _download(file, tries - 1)
    except exceptions.HTTPError as error:
        answer = str(error).partition(" for url")[0]
        raise _Unreachable(f"the server answered {answer}") from error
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


@contextmanager
def _quiet(logger: logging.Logger) -> Iterator[None]:
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        logger.setLevel(level)


def _unzipped(file: Remote) -> Path:
    """Take the member out under the local name, with a shapefile's companions."""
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
