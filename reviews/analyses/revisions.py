"""Every change of an analysis is a new revision. Nothing is overwritten."""

from collections.abc import Callable
from dataclasses import dataclass

from reserving import InputError
from reserving.fingerprint import fingerprint
from reserving.selections import Selections
from reviews.accounts.models import User
from reviews.analyses.models import Analysis, Revision
from reviews.analyses.workspace import Workspace, current_revisions
from reviews.audit.recording import Log
from reviews.portfolio.access import changing
from reviews.portfolio.inputs import pinned
from reviews.portfolio.models import Right, Segment
from reviews.web.errors import Conflict

LONGEST_REASON = 1000


@dataclass(frozen=True)
class Edited:
    """`undoes` is the revision to which an undo returned."""

    selections: Selections
    description: str
    undoes: Revision | None = None


Edit = Callable[[Workspace, Revision], Edited]


def revise(segment: Segment, edit: Edit, *, actor: User, seen: int, reason: str = "") -> Revision:
    """Apply an edit to the revision that the actor saw, and to no other."""
    if len(reason) > LONGEST_REASON or "\0" in reason:
        raise InputError(f"A reason is plain text of {LONGEST_REASON:,} characters at most.")
    with changing(segment.company.review, actor, Right.EDIT) as log:
        current = current_revisions().get(analysis__segment=segment)
        if current.number != seen:
            raise Conflict(
                f"Your change was not saved, because {current.author} changed this analysis first "
                f"(revision {current.number}: {current.description})."
            )
        before = Workspace(segment, pinned(segment), Selections.model_validate(current.selections))
        edited = edit(before, current)
        if edited.selections == before.selections:
            return current
        undo_to = edited.undoes.undo_to if edited.undoes else current.number
        after = Workspace(segment, before.versions, edited.selections)
        revision = _append(log, current.analysis, after, actor, edited.description, reason.strip(), undo_to)
        log.record("analysis.revised", segment, f"Revision {revision.number}: {edited.description}")
        return revision


def follow_inputs(log: Log, segment: Segment, actor: User, description: str) -> Workspace:
    """Start the segment's analysis, or revise it if a version on which it rests has changed."""
    current = current_revisions().filter(analysis__segment=segment).first()
    selections = Selections.model_validate(current.selections) if current else Selections()
    work = Workspace(segment, pinned(segment), selections)
    if current is None or current.inputs != work.inputs:
        _append(log, current.analysis if current else Analysis(segment=segment, number=0), work, actor, description)
    return work


def _append(
    log: Log,
    analysis: Analysis,
    work: Workspace,
    author: User,
    description: str,
    reason: str = "",
    undo_to: int | None = None,
) -> Revision:
    analysis.number += 1
    analysis.outcome, analysis.fingerprint = work.outcome, fingerprint()
    log.save(analysis)
    revision = Revision(
        analysis=analysis,
        number=analysis.number,
        selections=work.selections.model_dump(mode="json"),
        inputs=work.inputs,
        description=description,
        reason=reason,
        unpaid=work.total_unpaid,
        lacking=work.lacking,
        undo_to=undo_to,
        author=author,
    )
    return log.save(revision)
