"""How a file should be read, why, and how firm each answer is."""

import os
import shlex
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import yaml

_ALWAYS_SHOWN = ("format", "columns", "units", "timezone", "stamp", "step")


@dataclass(frozen=True)
class Answer:
    """One thing about a file.

    Attributes
    ----------
    value
        None where nothing tells it, or where it does not apply.
    evidence
        What it rests on, in a sentence or two.
    sure
        False if another answer, which would change the readings or their times, fits as well.
    """

    value: Any
    evidence: str
    sure: bool = True


@dataclass(frozen=True)
class Proposal:
    """What diffmap understands of a file, and the settings that read it.

    Attributes
    ----------
    file
        The file that was examined.
    answers
        By subject: `format`, `columns`, `units`, `timezone`, `stamp`, `step` in seconds and
        `position`, and `date_order` and `where` if they are needed.
    settings
        The study's keys that read the file, such as ``{"units": "kJ/m2"}``, with those given.
    warnings
        What reading it so will warn of.
    """

    file: str
    answers: Mapping[str, Answer]
    settings: Mapping[str, Any]
    warnings: tuple[str, ...] = ()

    @property
    def weak(self) -> list[str]:
        """The subjects that the user should check."""
        return [key for key, answer in self.answers.items() if not answer.sure]

    @property
    def flags(self) -> list[str]:
        """The `settings` as command-line words."""
        words = []
        for key, value in self.settings.items():
            texts = [value]
            if isinstance(value, Mapping):
                texts = [f"{name}={one}" for name, some in value.items() for one in _all(some)]
            words += [word for text in texts for word in (f"--{key.replace('_', '-')}", str(text))]
        return words

    def to_yaml(self) -> str:
        """What `diffmap inspect` prints."""
        keys = dict.fromkeys([*_ALWAYS_SHOWN, *self.answers])
        content = {
            "file": self.file,
            **{key: self.answers[key].value for key in keys},
            "evidence": {key: self.evidence(key) for key in keys},
            "weak": self.weak,
            **({"warnings": list(self.warnings)} if self.warnings else {}),
        }
        style: dict = {"sort_keys": False, "allow_unicode": True, "width": 96}
        flags = yaml.safe_dump({"flags": self.flags}, default_flow_style=None, **style)
        return yaml.safe_dump(content, **style) + flags

    def evidence(self, key: str) -> str:
        """An answer's evidence, saying so if it is weak."""
        answer = self.answers[key]
        return ("" if answer.sure else "Weak: ") + answer.evidence


def command_line(words: list[str]) -> str:
    """Words quoted for this system's shell."""
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _all(values: Any) -> list[Any]:
    return list(values) if isinstance(values, list | tuple) else [values]
