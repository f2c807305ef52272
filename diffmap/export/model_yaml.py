"""A fitted model as YAML, with the data and the scores behind it."""

import inspect
import textwrap
from collections.abc import Sequence
from pathlib import Path

import yaml

from diffmap.core.version import __version__
from diffmap.models import Fit
from diffmap.models.model_file import stored_form


def write_model(fit: Fit, path: Path | str, *, files: Sequence[str] = ()) -> None:
    """Write what `--model` and `get_model` read. `files` names the records, for the reader."""
    scores = fit.scores.set_index("quantity").round(5).to_dict("index")
    content = stored_form(fit.model) | {
        "software": f"diffmap {__version__}",
        "data": {"files": list(files)} | fit.record["data"],
        "method": fit.record["method"],
        "scores": scores,
    }
    formula = inspect.getdoc(fit.model.family.formula)
    about = (
        f"Use this file as --model. Its scores are from rows held back from the fit.\n\n{formula}"
    )
    Path(path).write_text(
        textwrap.indent(f"{about}\n", "# ", lambda line: True).replace("# \n", "#\n")
        + yaml.safe_dump(
            content, sort_keys=False, default_flow_style=None, allow_unicode=True, width=100
        ),
        encoding="utf-8",
    )
