"""The HTML report: one file that needs no other file, no script and no network."""

import base64
import json
import os
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from linepack.data import Case, Comparison, InputError, Result, Study
from linepack.data.readers.loading import case_to_toml
from linepack.data.writers.files import write_bytes, write_text
from linepack.data.writers.folders import OutFolder
from linepack.data.writers.folders.recognising import CASE_FILE, RECORDS, REPORT_FILE, STUDY_FILE
from linepack.reports.gallery.choosing import plots
from linepack.reports.html import markup
from linepack.reports.html.markup import Html, tag
from linepack.reports.summaries import scenario_table

_MOST_ROWS = 1000
_LONGEST_CASE = 200_000  # characters
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Picture(NamedTuple):
    """A plot rendered as PNG, with its title and its file's name."""

    file: str
    title: str
    image: bytes
    vectors: Mapping[str, bytes]  # the same figure in vector formats, by file name


def write_report(subject: Result | Comparison | Study, folder: str | os.PathLike[str]) -> Path:
    """Write `report.html` into the folder and its pictures into `plots`, and return the report's path.

    They replace an earlier report and its pictures. A folder in which they would replace anything else,
    or lie beside the tables of another run, is refused.
    """
    pictures = pictures_of(subject)
    with OutFolder(folder) as out:
        out.refuse_foreign([REPORT_FILE, *(name for one in pictures for name in (one.file, *one.vectors))])
        own = out.own_files()
        for record in own.keys() & {*RECORDS, STUDY_FILE} if own.keys() & {CASE_FILE, STUDY_FILE} else ():
            if not _is_of(subject, json.loads((out.path / record).read_bytes())):
                raise InputError(f"{out.path}: holds {record} of another run; choose another folder")
        with out.saving(keep=lambda name: not name.startswith("plots/")) as draft:
            write_page(subject, pictures, draft)
    return out.path / REPORT_FILE


def _is_of(subject: Result | Comparison | Study, saved: dict[str, Any]) -> bool:
    """Return whether a saved record is the subject's. A result is known by its exact `seconds`."""
    if isinstance(subject, Study):
        return saved.get("fingerprints", {}).get("scenarios") == subject.record["fingerprints"]["scenarios"]
    results = subject.runs if isinstance(subject, Comparison) else [subject]
    return {one.seconds for one in results} <= {one.get("seconds") for one in saved.get("results", [saved])}


def pictures_of(subject: Result | Comparison | Study) -> list[Picture]:
    """Render all of the subject's plots as PNG."""
    return [
        Picture(f"plots/{name}.png", plot.title, plot.render(), plot.vector_files())
        for name, plot in plots(subject).items()
    ]


def write_page(subject: Result | Comparison | Study, pictures: Sequence[Picture], draft: Path) -> None:
    """Write the report and its pictures into a draft folder."""
    figures = []
    for file, caption, image, vectors in pictures:
        for name, content in {file: image, **vectors}.items():
            write_bytes(draft / name, content)
        source = f"data:image/png;base64,{base64.b64encode(image).decode()}"
        figures.append(tag("figure", tag("figcaption", caption), tag("img", src=source, alt=caption)))
    title, cases, summary, details = _parts(subject)
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", **{"http-equiv": "Content-Security-Policy", "content": _POLICY}),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Html(Path(__file__).with_name("report.css").read_text(encoding="utf-8"))),
    )
    shown = next(iter(subject.results.values())) if isinstance(subject, Comparison) else subject
    state = ", before the edits" * ("edits" in shown.tables)
    body = tag(
        "body",
        tag("h1", title),
        *(tag("p", case.description, class_="remark") for case in cases.values() if case.description),
        summary,
        *figures,
        details,
        *(_case_html(name + state, case) for name, case in cases.items()),
        tag("footer", f"linepack {version('linepack')}"),
    )
    write_text(draft / REPORT_FILE, f"<!doctype html>\n{tag('html', head, body, lang='en')}\n")


def _parts(subject: Result | Comparison | Study) -> tuple[str, dict[str, Case], Html, Html]:
    """Return the report's title, its cases, and the HTML above and below the plots."""
    if isinstance(subject, Study):
        record = subject.record
        settings = record["options"] | {"seeds": record.get("seeds"), "edit": record.get("edit")}
        details = tag(
            "div",
            markup.table_html("results", scenario_table(subject), _MOST_ROWS),
            _options_html(settings),
            _folded("Versions", markup.facts_html(record["versions"])),
        )
        return ", ".join(subject.cases), subject.cases, markup.study_summary(subject), details
    if isinstance(subject, Comparison):
        result = subject.best or next(iter(subject.results.values()))
        summary = markup.comparison_summary(subject, _MOST_ROWS)
        heading = [tag("h2", f"The best point, by {result.method}")] if result.solved else []
    else:
        result, summary, heading = subject, markup.result_summary(subject), []
    cases = {result.case: result.solved_case} if result.solved_case else {}
    details = tag("div", *heading, markup.result_tables(result, _MOST_ROWS), _options_html(result.options))
    return result.case, cases, summary, details


def _options_html(options: Mapping[str, Any]) -> Html:
    given = {name: value for name, value in options.items() if value not in (None, {}) and name != "start"}
    return _folded("Options", markup.facts_html(given)) if given else Html()


def _case_html(name: str, case: Case) -> Html:
    text = case_to_toml(case)
    return _folded(f"The case {name}", tag("pre", text)) if len(text) <= _LONGEST_CASE else Html()


def _folded(title: str, content: Html) -> Html:
    return tag("details", tag("summary", title), content)
