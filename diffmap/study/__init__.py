"""A study's settings (`config`), its `inputs`, the `stages` of a run, and the `commands`.

`commands/run.py` shows a whole run. Names load on first use, so that `--help` can read the
settings without the scientific stack.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "config.catalog": ["Catalog", "load_study"],
        "config.study": ["Study"],
        "inputs.read": ["read_study"],
        "commands.weather": ["typical_years"],
    },
)
