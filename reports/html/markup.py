"""Results as HTML, for notebooks and for the report. All text goes through `tag`, which escapes it."""

from __future__ import annotations

import html
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from linepack.data.results.display import (
    Display,
    format_cell,
    format_percent,
    objective_column,
    rows_of,
    without_blanks,
)
from linepack.reports.summaries import (
    comparison_table,
    method_summary,
    optima_table,
    performance_tables,
    scenario_table,
)

if TYPE_CHECKING:
    import pandas as pd

    from linepack.data import Comparison, Result, Study

_ROWS_IN_A_NOTEBOOK, _MOST_EDITS = 20, 200
_NOT_LISTED = ("convergence", "progress", "edited_maps", "edits")  # they are drawn, or in the summary
_CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


class Html(str):
    """Text that is already markup."""


def tag(name: str, /, *content: object, **attributes: str) -> Html:
    inner = "".join(
        part if isinstance(part, Html) else html.escape(_CONTROL_CHARACTERS.sub("?", str(part)))
        for part in content
    )
    given = "".join(
        f' {key.rstrip("_")}="{html.escape(value)}"' for key, value in attributes.items() if value
    )
    return Html(f"<{name}{given}>" if name in ("img", "meta") else f"<{name}{given}>{inner}</{name}>")


def table_html(title: str, frame: pd.DataFrame, most_rows: int) -> Html:
    """Return the HTML of a table whose values are already in the units of its headings."""
    shown = frame.loc[:, (frame.notna() & (frame != "")).any()].head(most_rows)
    if shown.empty:
        return Html()
    styles = ["number" if dtype.kind in "fi" else str(name) for name, dtype in shown.dtypes.items()]
    styles = ["message" if style == "detail" else style for style in styles]
    styles = [style if style in ("number", "message") else "" for style in styles]

    def cell(name: str, value: Any, style: str) -> Html:
        return tag("td", _status(value) if name == "status" else format_cell(value, name), class_=style)

    head = tag("tr", *(tag("th", name, class_=style) for name, style in zip(shown, styles, strict=True)))
    rows = (tag("tr", *map(cell, shown.columns, row, styles)) for row in shown.itertuples(index=False))
    rest = f"and {len(frame) - len(shown):,} more rows" if len(frame) > len(shown) else ""
    table = tag("div", tag("table", tag("thead", head), tag("tbody", *rows)), class_="scroll")
    return tag("section", tag("h3", title), table, *_remarks([rest]))


def result_summary(result: Result) -> Html:
    column = objective_column(result)

    def amount(value: float | None) -> str:
        return "" if value is None else column.text(value, 7)

    facts = {
        "status": _status(result.status),
        result.objective_name: amount(result.objective),
        "proven bound": amount(result.bound),
        "gap": format_percent(result.gap),
        "running": result.running,
        "verified to": "" if result.max_violation is None else f"{result.max_violation:.0e}",
        "method": result.method,
        "strategy": result.strategy or "",
        "solver": " ".join(result.solver.get(key, "") for key in ("name", "version")).strip(),
        "time": f"{result.seconds:.2f} s",
    }
    remarks = _remarks([result.message], result.warnings)
    return tag("div", facts_html(facts), *remarks, _edits_html(result.tables.get("edits")))


def _edits_html(edits: pd.DataFrame | None) -> Html:
    title = "The model was edited, and solved with these changes to its case"
    return (
        Html()
        if edits is None
        else table_html(title, edits.drop(columns=["lower", "upper"], errors="ignore"), _MOST_EDITS)
    )


def result_tables(result: Result, most_rows: int) -> Html:
    import pandas as pd

    display, objective, tables = Display(result.solved_case), objective_column(result), {}
    for name, table in result.tables.items():
        if name not in _NOT_LISTED:
            columns, rows = display.table(without_blanks(rows_of(table)), objective)
            tables[name.replace("_", " ")] = pd.DataFrame(rows, columns=[one.heading for one in columns])
    if "local optima" in tables:
        optima = optima_table(result.tables["local_optima"], result)
        tables["local optima"] = optima if len(optima) > 1 else optima.head(0)
    return tag("div", *(table_html(name, table, most_rows) for name, table in tables.items()))


def comparison_summary(comparison: Comparison, most_rows: int) -> Html:
    first = next(iter(comparison.results.values()))
    bound = comparison.bound
    facts = {
        "proven bound": "none" if bound is None else objective_column(first).text(bound, 7),
        "contradictions": " ".join(comparison.contradictions) or "none",
    }
    return tag(
        "div",
        facts_html(facts),
        table_html("methods", comparison_table(comparison), most_rows),
        *(table_html(title, table, 1000) for title, table in performance_tables(comparison).items()),
        *_remarks(
            [f"{method}: not run. {reason}" for method, reason in comparison.skipped.items()],
            dict.fromkeys(warning for result in comparison.results.values() for warning in result.warnings),
        ),
        _edits_html(first.tables.get("edits")),
        table_html("distinct local optima", optima_table(comparison.local_optima, first), most_rows),
    )


def study_summary(study: Study) -> Html:
    unfinished = "" if study.complete else "This study is not finished."
    edits = study.tables.get("edits")
    if edits is not None:  # each once, with the first scenario that has it
        edits = edits.drop_duplicates(["name", "change", "detail"])[["scenario", "name", "change", "detail"]]
    return tag(
        "div",
        table_html(f"{study.record['scenarios']:,} scenarios", method_summary(study), 1000),
        *(table_html(title, table, 1000) for title, table in performance_tables(study).items()),
        *_remarks([unfinished], study.warnings),
        _edits_html(edits),
    )


def facts_html(facts: dict[str, Any]) -> Html:
    rows = (tag("tr", tag("th", name), tag("td", value)) for name, value in facts.items() if value != "")
    return tag("table", *rows, class_="facts")


def result_html(result: Result) -> str:
    """Return a result's summary and tables as HTML for a notebook."""
    return _for_notebook(result.case, result_summary(result), result_tables(result, _ROWS_IN_A_NOTEBOOK))


def comparison_html(comparison: Comparison) -> str:
    """Return a comparison's summary as HTML for a notebook."""
    return _for_notebook(comparison.case, comparison_summary(comparison, _ROWS_IN_A_NOTEBOOK))


def study_html(study: Study) -> str:
    """Return a study's summary and results as HTML for a notebook."""
    results = table_html("results", scenario_table(study), _ROWS_IN_A_NOTEBOOK)
    return _for_notebook(", ".join(study.record["cases"]), study_summary(study), results)


def _for_notebook(title: str, *parts: Html) -> str:
    # The classes keep MathJax from reading $x$ in a name as a formula.
    return str(tag("div", tag("h3", title), *parts, class_="tex2jax_ignore mathjax_ignore"))


def _status(status: str) -> Html:
    return tag("strong", status, class_=f"status {status}")


def _remarks(remarks: Iterable[str], warnings: Iterable[str] = ()) -> list[Html]:
    return [
        *(tag("p", remark, class_="remark") for remark in remarks if remark),
        *(tag("p", f"Warning: {warning}", class_="warning") for warning in warnings),
    ]
