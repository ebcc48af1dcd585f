from reserving import InputError
from reserving.changes.movement import Movement, movement
from reserving.changes.snapshot import Snapshot
from reviews.analyses import movement_exhibits as exhibits
from reviews.analyses.tabs.page import Context, Page
from reviews.web.plots import chart_of

ENDS = ("Prior ultimate", "Current ultimate")


def context(page: Page) -> Context:
    work = page.work
    if not (work.prior and work.estimate):
        return {}
    try:
        found = movement(work.prior, Snapshot.of(work.estimate))
    except InputError as reason:
        return {"problem": str(reason)}
    rows = exhibits.by_origin(found)
    return movement_context(page, found, ENDS) | {
        "emergence": exhibits.emergence_table("emergence", "Origin", rows, work.money)
    }


def movement_context(page: Page, found: Movement, ends: tuple[str, str]) -> Context:
    rows, money = exhibits.by_origin(found), page.work.money
    plots = (exhibits.waterfall_of(rows, ends, money.unit), exhibits.causes_plot(rows, money.unit))
    return {
        "causes": exhibits.causes_table("causes", "Origin", rows, ends, money),
        "charts": [chart_of(f"movement-{number}", plot) for number, plot in enumerate(plots)],
        "notes": found.notes,
        "development": money(exhibits.Moved.of(found).development, signed=True),
    }
