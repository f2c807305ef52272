"""A refusal that says, in one message, everything that the file needs."""

from collections.abc import Sequence

from diffmap.core.errors import DiffmapError
from diffmap.records.dataset.cache import ReadJob
from diffmap.records.inspection.proposal import Proposal, command_line
from diffmap.records.inspection.propose import Places, propose, settings_of


def add_proposal(error: DiffmapError, jobs: Sequence[ReadJob], places: Places) -> None:
    """Add to the message how the file that it names could be read, if inspection finds a way."""
    message = str(error)
    named = [job for job in jobs if str(job.file) in message]
    first = min(
        named, key=lambda job: (message.index(str(job.file)), -len(str(job.file))), default=None
    )
    if (first := first or next(iter(jobs), None)) is None:
        return
    others = [job for job in jobs if job is not first and job.source == first.source]
    try:
        proposal = propose([first, *others], places)
    except Exception:  # whatever stops the inspection must not hide the refusal itself
        return
    given = settings_of(first.source)
    new = [key for key, value in proposal.settings.items() if value != given.get(key)]
    if new or (proposal.answers["position"].value is None and "--lat" not in message):
        error.args = (f"{message}\n{_advice(proposal, new)}",)


def _advice(proposal: Proposal, new: list[str]) -> str:
    subjects = {"columns" if key == "column" else key for key in new} | set(proposal.weak)
    lines = [f"  {key}: {proposal.evidence(key)}" for key in proposal.answers if key in subjects]
    if not new:
        return "\n".join(["It also needs:", *lines])
    start = f"`diffmap inspect` proposes, for {proposal.file}:"
    return "\n".join([start, f"  {command_line(proposal.flags)}", "on this evidence:", *lines])
