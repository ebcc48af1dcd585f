from typing import Any

from reserving.studies.catalogue import study_named
from reviews.audit.recording import Log
from reviews.portfolio.models import Review
from reviews.runs.models import Run
from reviews.runs.working import finished

KIND = "study"


def store_study(log: Log, review: Review, name: str, inputs: dict[str, Any], **fields: Any) -> Run:
    """Run a study under the review's lock, so that its inputs and its basis agree."""
    run = Run(review=review, kind=KIND, name=name, inputs=inputs, result=study_named(name).run(inputs), **fields)
    log.save(finished(run))
    log.record("run.done", run)
    return run
