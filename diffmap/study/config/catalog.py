"""Find a study in a catalog or a file, apply overrides, and write it back out."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from diffmap.core.arguments import by_quantity, respelled
from diffmap.core.errors import DiffmapError, SettingsError, suggestion, warn
from diffmap.core.version import __version__
from diffmap.study.config.dataset import DataSet, Strict, absolute, as_list, locate
from diffmap.study.config.study import (
    DATA_KEYS,
    FORMAT_VERSION,
    KEYS,
    SOURCES,
    Study,
    is_model_file,
)
from diffmap.study.config.yaml_errors import read_yaml, validated

CATALOG_NAME = "data_catalog.yaml"
STUDY_NAME = "study.yaml"  # in a run folder
StudyLike = Study | str | Path | None


class _Sections(Strict):
    datasets: dict[str, Any] = {}
    studies: dict[str, Any] = {}
    formats: dict[str, dict[str, Any]] = {}


class Catalog:
    """A validated catalog file: its `datasets` and `studies` by name, with paths made absolute."""

    def __init__(self, path: Path | str | None = None) -> None:
        default = Path(CATALOG_NAME) if Path(CATALOG_NAME).is_file() else packaged_catalog()
        self.path = Path(path) if path else default
        sections = validated(_Sections, read_yaml(self.path), str(self.path))
        self.datasets = {
            name: validated(DataSet, entry, str(self.path), f"datasets.{name}").located(
                self.path.parent
            )
            for name, entry in sections.datasets.items()
        }
        self.studies: dict[str, Study] = {}
        for name, entry in sections.studies.items():
            study = _study_in(self.path, entry, self.datasets, f"studies.{name}")
            self.studies[name] = _with_formats(study, sections.formats)


def load_study(
    study: StudyLike = None, catalog: Path | str | None = None, **settings: Any
) -> Study:
    """A study by its name in the catalog, from its file, or from `settings` alone.

    Parameters
    ----------
    study
        A name in the catalog, a study file, a run folder, a folder that holds a
        `data_catalog.yaml`, or a `Study`.
    catalog
        The catalog file. Default: `data_catalog.yaml` in the working folder, or else the packaged
        one.
    **settings
        Each overrides the `Study` key of the same name; None leaves it, and "none" clears it.
        Where a setting takes a path, it may instead name a data set of the catalog, or be an
        object: pandas or xarray for `records`, a DataFrame for `stations`, `points` and `monthly`,
        a DataArray for `dem` and `covariate`, `{"dni": DataArray}` for `background`, and a
        GeoDataFrame or a geometry for `boundary`.

    Returns
    -------
    Study
        With absolute paths. No data file has been opened or downloaded.

    Examples
    --------
    >>> study = load_study("netherlands", model="brl", years="2015-2020")
    >>> study.model, study.years, study.climate
    ('brl', (2015, 2020), 'all-years')
    """
    catalog, base = _find(study, catalog)
    settings = respelled(settings, Study.model_fields)
    changes = {key: value for key, value in settings.items() if not _is_unset(value)}
    for key in changes.keys() & set(DATA_KEYS):
        given = _backgrounds if key == "background" else _several
        items = given(changes[key], catalog)
        changes[key] = items[0] if len(items) == 1 else items
    if is_model_file(model := str(changes.get("model", ""))):
        changes["model"] = absolute(model, Path())
    if isinstance(changes.get("column"), dict):
        changes["column"] = base.column | changes["column"]

    # A new source, such as `monthly`, replaces whichever the study had, such as `records`.
    # In a study that has both of those, each replaces only its own kind.
    cleared = {key for key, value in changes.items() if _is_none(value)}
    new = (changes.keys() - cleared) & set(SOURCES)
    dropped = cleared | set(() if new <= set(base.sources) else SOURCES)
    kept = {key: getattr(base, key) for key in base.model_fields_set - dropped}
    changes = {key: value for key, value in changes.items() if key not in cleared}
    return validated(Study, kept | changes, "the settings")


def write_study(study: Study, path: Path) -> None:
    """Write every setting, so that the file repeats the run wherever it is moved."""
    values = study.model_dump(mode="json", exclude={"scheduler"})  # no result depends on it
    for key in DATA_KEYS:
        entries = [_entry(data) for data in as_list(getattr(study, key))]
        values[key] = entries if isinstance(values[key], list) else next(iter(entries), None)
    values["years"] = study.years and "{}-{}".format(*study.years)
    values["model"] = study.model and study.model.replace("$", "$$")
    header = (
        f"# Settings as used by diffmap {__version__}. `diffmap run THIS_FILE` repeats the run.\n"
    )
    in_order = {key: values[key] for key in KEYS if key in values}
    content = {"format_version": FORMAT_VERSION, **in_order}
    text = yaml.safe_dump(content, sort_keys=False, allow_unicode=True, width=1000)
    path.write_text(header + text, encoding="utf-8")


def _entry(data: DataSet) -> Any:
    """A data set as a study file writes it: its keys, or its path if it has no other."""
    entry = data.model_dump(mode="json", exclude_defaults=True)
    if paths := [path.replace("$", "$$") for path in data.path]:
        entry = {"path": None} | entry | {"path": paths[0] if len(paths) == 1 else paths}
    return entry["path"] if len(paths) == len(entry) == 1 else entry


def packaged_catalog() -> Path:
    """The catalog in the wheel, or at the root of a checkout."""
    package = Path(__file__).parents[2]
    in_wheel = package / CATALOG_NAME
    return in_wheel if in_wheel.is_file() else package.parent / CATALOG_NAME


def _find(study: StudyLike, catalog: Path | str | None) -> tuple[Path | str | None, Study]:
    """The catalog in which the settings may name data sets, and the study itself."""
    if isinstance(study, Study):
        return catalog, study
    if study is None:
        return catalog, _with_formats(Study(), _formats_in(catalog))
    path = Path(study)
    if isinstance(study, str) and path.suffix.lower() not in (".yaml", ".yml"):
        known = Catalog(catalog)
        # A folder's own catalog prevails over a packaged study of the folder's name.
        is_packaged = known.path == packaged_catalog() and not catalog
        if study in known.studies and not (is_packaged and (path / CATALOG_NAME).is_file()):
            _warn_of_namesake(path, known.studies[study])
            return catalog, known.studies[study]
        if not any((path / name).is_file() for name in (STUDY_NAME, CATALOG_NAME)):
            hint = f" To read it as records, pass --records {study}." if path.exists() else ""
            raise SettingsError(
                f"{known.path} has no study '{study}'. {suggestion(study, known.studies)}{hint}"
            )
    if path.is_dir():
        has_catalog = (path / CATALOG_NAME).is_file() and not (path / STUDY_NAME).is_file()
        path /= CATALOG_NAME if has_catalog else STUDY_NAME
    content = read_yaml(path)
    if "studies" in content:
        return catalog or path, _only_study(Catalog(path))
    own = _study_in(path, content, Catalog(catalog).datasets if catalog else {})
    return catalog, _with_formats(own, _formats_in(catalog) if catalog else {})


def _warn_of_namesake(folder: Path, named: Study) -> None:
    """Say so if a catalog's study prevails over another study's run folder of the same name."""
    if (folder / STUDY_NAME).is_file():
        with suppress(DiffmapError):  # the folder is not used, so damage in it does not matter
            if read_yaml(folder / STUDY_NAME).get("title") != named.title:
                warn(
                    f"'{folder}' is the catalog's study, and not the run folder of that name. "
                    f"For the folder, write ./{folder}"
                )


def _only_study(catalog: Catalog) -> Study:
    if len(catalog.studies) != 1:
        raise SettingsError(
            f"{catalog.path} is a catalog. Pass it with --catalog and name a study: "
            f"{', '.join(catalog.studies)}."
        )
    return next(iter(catalog.studies.values()))


def _formats_in(catalog: Path | str | None) -> dict[str, Any]:
    """The formats of the named catalog, or of the working folder's. The packaged one has none."""
    path = Path(catalog or CATALOG_NAME)
    if not catalog and not (path.is_file() and b"formats" in path.read_bytes()):
        return {}
    return validated(_Sections, read_yaml(path), str(path)).formats


def _with_formats(study: Study, formats: dict[str, Any]) -> Study:
    return study.model_copy(update={"formats": formats | study.formats}) if formats else study


def _study_in(file: Path, entry: Any, datasets: dict[str, DataSet], prefix: str = "") -> Study:
    """A study as a file gives it: its data sets are named, written in place, or bare paths."""
    study = validated(Study, entry, str(file), prefix)
    for key in DATA_KEYS:
        where = f"{file}: key '{prefix}.{key}'"
        study = study.with_data(partial(_resolved, datasets, file.parent, where), (key,))
    if study.model and is_model_file(study.model):
        study = study.model_copy(update={"model": locate(study.model, file.parent)})
    return study


def _resolved(datasets: dict[str, DataSet], folder: Path, where: str, data: DataSet) -> DataSet:
    """The catalog's data set if `data` is only its name; else `data`, with absolute paths."""
    if data.model_fields_set - {"quantity"} != {"path"} or len(data.path) != 1:
        return data.located(folder)
    name = data.path[0]
    if datasets and name not in datasets and _is_bare(name) and not (folder / name).exists():
        raise SettingsError(f"{where}: no data set or file '{name}'. {suggestion(name, datasets)}")
    found = datasets.get(name) or data.located(folder)
    return found.model_copy(update={"quantity": data.quantity}) if data.quantity else found


def _several(given: Any, catalog: Path | str | None) -> list[Any]:
    return [_given_data(item, catalog) for item in as_list(given)]


def _backgrounds(given: Any, catalog: Path | str | None) -> list[Any]:
    """The same, where a path may follow the name of a quantity."""
    try:
        found = [(name, _given_data(item, catalog)) for name, item in by_quantity(given)]
    except ValueError as error:
        raise SettingsError(f"background: {error}.") from error
    return [{name: item} if name else item for name, item in found]


def _given_data(item: Any, catalog: Path | str | None) -> Any:
    """A flag's value: a path from the working folder, or else a data set of the catalog."""
    if not isinstance(item, str | Path) or _is_none(item):
        return item
    name = str(item)
    named = _is_bare(name) and not Path(name).exists() and Catalog(catalog).datasets.get(name)
    return named or absolute(name, Path())


def _is_unset(value: Any) -> bool:
    return value is None or (isinstance(value, list | tuple | dict) and not value)


def _is_none(value: Any) -> bool:
    return isinstance(value, str) and value == "none"


def _is_bare(name: str) -> bool:
    """Whether it could be a data set's name: it has none of the marks of a path or a URL."""
    return not set(name) & set("./\\*?$~:")
