from reviews.analyses.tabs.page import Context, Page
from reviews.analyses.triangle_table import triangle_table
from reviews.portfolio.inputs import pinned, triangle_in
from reviews.portfolio.kinds import Kind


def context(page: Page) -> Context:
    work = page.work
    in_use = {version.pk for version in pinned(work.segment).values()}
    versions = work.segment.versions.select_related("source", "author").defer("content", "addresses")
    order = list(Kind)
    found: Context = {
        "versions": [
            (version, version.pk in in_use)
            for version in sorted(versions, key=lambda each: (order.index(Kind(each.kind)), -each.number))
        ]
    }
    if not work.data.triangles:
        return found
    measure, measures = page.switch("measure", {each: each.label for each in work.data.triangles})
    amounts, amount_choices = page.switch("amounts", {"cumulative": "Cumulative", "incremental": "Incremental"})
    columns, column_choices = page.switch("columns", {"age": "By age", "valuation": "By valuation"})
    version = work.versions[Kind(measure)]
    table = triangle_table(
        "triangle",
        f"{measure.label}, {amounts}, by {'age in months' if columns == 'age' else 'valuation date'}",
        triangle_in(version),
        page.format_of(measure),
        addresses=version.addresses,
        source=version.source.name if version.source else "",
        incremental=amounts == "incremental",
        by_valuation=columns == "valuation",
    )
    return found | {"switches": [measures, amount_choices, column_choices], "table": table, "version": version}
