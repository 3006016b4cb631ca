"""The `Study` that `sweep` returns, and the folder that holds it."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from linepack.data.errors import InputError, suggest
from linepack.data.readers.loading import case_from_document, load_case
from linepack.data.readers.named_files import holding
from linepack.data.results.journal import Entry, Journal
from linepack.data.results.performance import Performance
from linepack.data.results.result import RESULT_FORMAT, Result, check_format, load_saved, table_records
from linepack.data.schema.case import Case
from linepack.data.writers.folders import saving_file
from linepack.data.writers.folders.recognising import JOURNAL_FILE, STUDY_FILE
from linepack.data.writers.tables import Rows, as_sheet, write_csv, write_xlsx

if TYPE_CHECKING:
    import pandas as pd

RESULTS_FILE = "results.csv"

_NUMBERS = ("objective", "bound", "gap", "gap_to_best_bound", "max_violation", "seconds")
Row = dict[str, Any]


def result_columns(record: Mapping[str, Any]) -> list[str]:
    """Return the column names of a study's `results.csv`."""
    compared = ["gap_to_best_bound"] * compares(record)
    return [
        *("name", "scenario", "case", *record["inputs"], "method", *["seed"] * ("seeds" in record), "status"),
        *("objective", "objective_unit", "bound", "gap", *compared, *record.get("outputs", ())),
        *("running", "max_violation", "seconds", "message", "warnings"),
    ]


def compares(record: Mapping[str, Any]) -> bool:
    """Return whether a study may have several runs in a scenario, by other methods or other seeds."""
    return len(record["methods"]) > 1 or "seeds" in record


def result_rows(entry: Entry) -> Iterator[Row]:
    """Yield one scenario's rows of `results.csv`, one for each run."""
    for result in entry["results"]:
        objective = result.get("objective", {})
        own = {name: result.get(name) for name in (*_NUMBERS, "status", "message")} | {
            "objective": objective.get("value"),
            "objective_unit": objective.get("unit", ""),
            "running": result.get("running", ""),
            "warnings": "; ".join(result.get("warnings", ())),
        }
        yield entry["inputs"] | _keys(entry, result) | own | result.get("outputs", {})


def _with_keys(keys: Row, row: Row) -> Row:
    """Put the study's keys before a row. Where the row has `scenario` or `name` too, one is renamed."""
    own = {"case_scenario" if name == "scenario" else name: cell for name, cell in row.items()}
    keys = {"scenario_name" if name == "name" and name in own else name: cell for name, cell in keys.items()}
    return keys | own | keys


def _keys(entry: Entry, result: Row) -> Row:
    run: Row = {name: result[name] for name in ("method", "seed") if name in result}
    return {"name": entry["name"], "scenario": entry["scenario"], "case": entry["case"], **run}


class Study:
    """A study holds the results of a sweep.

    `table` has a row for each scenario, method and seed. `tables` has all their detail tables, by name.
    `record` says what was solved, and with which options and versions.
    """

    def __init__(self, record: dict[str, Any], entries: Journal | list[Entry]) -> None:
        self.record = record
        self.warnings: list[str] = []
        self.resumed = 0  # scenarios that an earlier run had finished
        self._stored = entries  # a folder's journal is read when needed, and never held whole

    def __len__(self) -> int:
        return len(self.table)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.table)

    def __getitem__(self, key: Any) -> Any:
        return self.table[key]

    def __repr__(self) -> str:
        counts = ", ".join(f"{n} {status}" for status, n in self.table["status"].value_counts().items())
        return f"Study({', '.join(self.record['cases'])}: {counts})"

    def _repr_html_(self) -> str:
        from linepack.reports.html.markup import study_html

        return study_html(self)

    @cached_property
    def table(self) -> pd.DataFrame:
        """Return the results, with one row for each scenario, method and seed."""
        import pandas as pd

        names = result_columns(self.record)
        frame = pd.DataFrame(list(self._cells("results", names)), columns=names)
        return frame.astype(
            {name: float for name in (*_NUMBERS, *self.record.get("outputs", ())) if name in frame}
        )

    @cached_property
    def performance(self) -> Performance:
        """Return each method's success, excess and time, with their spread over the seeds."""
        senses = {
            entry["scenario"]: -1 if any(one.get("sense") == "maximize" for one in entry["results"]) else 1
            for entry in self._entries()
        }
        own = self.table[["name", "scenario", "case", "method", "status", "objective", "seconds"]]
        return Performance(own.assign(sign=own["scenario"].map(senses)))

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """Return the detail tables of all scenarios, such as `units`, by name."""
        return _DetailTables(self)

    @property
    def complete(self) -> bool:
        """Return whether every scenario has finished."""
        return self.table["scenario"].nunique() == self.record["scenarios"]

    @cached_property
    def cases(self) -> dict[str, Case]:
        """Return the cases by name, before any scenario's changes."""
        return {
            name: case_from_document(saved["document"], saved["source"], None, Path(saved.get("folder", "")))
            for name, saved in self.record["cases"].items()
        }

    @cached_property
    def _objectives(self) -> set[tuple[str, str]]:
        """Return the names and units of what was optimised."""
        results = (result for entry in self._entries() for result in entry["results"])
        return {(one["objective"]["name"], one["objective"]["unit"]) for one in results if "objective" in one}

    def result(self, scenario: int | str, method: str | None = None, seed: int | None = None) -> Result:
        """Return one scenario's whole result, by name or number. Method and seed default to the first."""
        rows = self.table[self.table["name" if isinstance(scenario, str) else "scenario"] == scenario]
        numbers = set(rows["scenario"])
        if len(numbers) != 1:
            cause = f"{len(numbers)} scenarios are" if numbers else "no finished scenario is"
            raise InputError(f"{cause} called {scenario!r}; take a number from the column 'scenario'")
        (entry,) = self._entries(numbers)
        method = method or self.record["methods"][0]
        if not (runs := [result for result in entry["results"] if result["method"] == method]):
            raise InputError(f"method: '{method}' did not run; {suggest(method, self.record['methods'])}")
        seeds = [run.get("seed", run.get("options", self.record["options"])["seed"]) for run in runs]
        if seed is not None and seed not in seeds:
            raise InputError(
                f"seed: {method} did not run with {seed}, but with {', '.join(map(str, seeds[:20]))}"
            )
        if "objective" not in (saved := runs[0 if seed is None else seeds.index(seed)]):
            raise InputError(f"{entry['name']} has no result: {saved['message']}")
        result, case = Result.from_dict(saved), self.cases[entry["case"]]
        result.options = result.options or dict(self.record["options"])  # as an earlier release saved them
        if nomination := entry.get("nomination"):  # an earlier release kept only its path
            case = load_case(case._folder / Path(case._source).name, nomination=nomination)
        sections = case._document | entry.get("sections", {})
        document = {key: section for key, section in sections.items() if section is not None}
        with holding(dict(case._files)):
            result.solved_case = case_from_document(document, case._source, entry["changes"], case._folder)
        return result

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON object that `sweep --json` prints."""
        facts = {name: self.record[name] for name in ("scenarios", "methods", "options", "versions")}
        state = {"complete": self.complete, "resumed": self.resumed, "warnings": self.warnings}
        runs = (result for entry in self._entries() for result in entry["results"])
        rows = [
            row | {"options": run.get("options", {})}
            for row, run in zip(table_records(self.table), runs, strict=True)
        ]
        summary = {"performance": table_records(self.performance.methods)} if compares(self.record) else {}
        return {"format": RESULT_FORMAT, **facts, **state, **summary, "results": rows}

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write `table` and the detail tables as the sheets of one workbook. It replaces only a study's."""
        with saving_file(path) as file:
            write_xlsx(file, self._sheets())

    def _write_tables(self, folder: Path) -> None:
        for name, (headings, rows) in self._sheets().items():
            write_csv(folder / f"{name}.csv", headings, rows)

    def _sheets(self) -> dict[str, tuple[list[str], Rows]]:
        summaries = self.performance.tables if compares(self.record) else {}
        sheets = {name: (headings, self._cells(name, headings)) for name, headings in self._headings.items()}
        return {
            "results": sheets.pop("results"),
            **{n: as_sheet(one) for n, one in summaries.items()},
            **sheets,
        }

    def _entries(self, scenarios: Collection[int] | None = None) -> Iterator[Entry]:
        if isinstance(self._stored, Journal):
            return self._stored.entries(scenarios)
        return (entry for entry in self._stored if scenarios is None or entry["scenario"] in scenarios)

    @cached_property
    def _headings(self) -> dict[str, list[str]]:
        found: dict[str, Row] = {}
        for entry in self._entries():
            for result in entry["results"]:
                for name, rows in result.get("tables", {}).items():
                    if rows:
                        found.setdefault(name, {}).update(_with_keys(_keys(entry, result), rows[0]))
        return {"results": result_columns(self.record)} | {name: list(row) for name, row in found.items()}

    def _detail(self, table: str, scenarios: Collection[int] | None = None) -> pd.DataFrame:
        import pandas as pd

        headings = self._headings.get(table, [])
        return pd.DataFrame(list(self._cells(table, headings, scenarios)), columns=headings)

    def _rows(self, table: str, scenarios: Collection[int] | None) -> Iterator[Row]:
        for entry in self._entries(scenarios):
            if table == "results":
                yield from result_rows(entry)
                continue
            for result in entry["results"]:
                keys = _keys(entry, result)
                rows = result.get("tables", {}).get(table, ())
                yield from (_with_keys(keys, row) for row in rows)

    def _cells(
        self, table: str, headings: list[str], scenarios: Collection[int] | None = None
    ) -> Iterator[list[Any]]:
        return ([row.get(heading) for heading in headings] for row in self._rows(table, scenarios))


class _DetailTables(Mapping[str, Any]):
    def __init__(self, study: Study) -> None:
        self._study = study
        self._headings = {name: one for name, one in study._headings.items() if name != "results"}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self:
            raise KeyError(name)
        return self._study._detail(name)

    def __contains__(self, name: object) -> bool:
        return name in self._headings

    def __iter__(self) -> Iterator[str]:
        return iter(self._headings)

    def __len__(self) -> int:
        return len(self._headings)

    def __repr__(self) -> str:
        return f"<tables {', '.join(self)}>"


def read_record(folder: Path) -> dict[str, Any]:
    """Read the `study.json` of a sweep's folder, and check that it is whole."""

    def checked(record: dict[str, Any]) -> dict[str, Any]:
        check_format(record)
        for name in ("cases", "scenarios", "inputs", "methods", "options", "fingerprints", "versions"):
            if name not in record:
                raise KeyError(name)
        return record

    return load_saved(folder / STUDY_FILE, "study", checked)


def load_study(folder: str | os.PathLike[str]) -> Study:
    """Read the `--out` folder of a sweep, finished or not."""
    record = read_record(Path(folder))
    return Study(record, Journal(Path(folder) / JOURNAL_FILE, record["scenarios"]))
