from importlib.metadata import version
from typing import Any

from reserving.fingerprint import fingerprint
from reserving.studies.catalogue import study_named
from reviews.audit.recording import Log
from reviews.portfolio.models import Review
from reviews.runs.models import Run


def program() -> str:
    return f"{version('reserve-review')}+{fingerprint()}"


def store_study(log: Log, review: Review, name: str, inputs: dict[str, Any], **fields: Any) -> Run:
    """Run a study under the review's lock, so that its inputs and its basis agree."""
    result = study_named(name).run(inputs)
    run = Run(review=review, name=name, inputs=inputs, result=result, program=program(), **fields)
    log.save(run)
    log.record("run.stored", run)
    return run
