from typing import Any

from django.utils import timezone

from reserving.studies.catalogue import study_named
from reviews.audit.recording import Log
from reviews.portfolio.models import Review
from reviews.runs.models import Run
from reviews.runs.working import program

KIND = "study"


def store_study(log: Log, review: Review, name: str, inputs: dict[str, Any], **fields: Any) -> Run:
    """Run a study under the review's lock, so that its inputs and its basis agree."""
    run = Run(review=review, kind=KIND, name=name, inputs=inputs, result=study_named(name).run(inputs), **fields)
    run.state, run.program, run.ended_at = Run.State.DONE, program(), timezone.now()
    log.save(run)
    log.record("run.done", run)
    return run
