"""A roll through a day whose schedule does not hold in its replay."""

from transient.transient_builders import one_pipe, series

from linepack.solvers import roll, solve
from linepack.solvers.studies.rolling import roll as rolling


def test_a_roll_goes_on_from_a_day_that_did_not_hold_and_plans_it_again_later(monkeypatch, tmp_path):
    demands = series("nodes.out.demand [t/h]", [[0, 300], [1, 340], [2, 320]])
    case = one_pipe(
        {"time.duration": "1 h", "time.series": [demands], "time.schedule.keep_line_pack": "none"}
    )
    planned = []

    def failing_once(day, **options):
        planned.append(result := solve(day, **options))
        result.status = "unknown" if len(planned) == 2 else result.status
        return result

    monkeypatch.setattr(rolling, "solve", failing_once)
    first = roll(case, days=3, out=tmp_path)
    assert (first.status, len(first.tables["days"])) == ("unknown", 3)
    assert first.message.startswith("The schedule of day 2 has not held")
    assert (roll(case, days=3, out=tmp_path).status, len(planned)) == ("feasible", 5)
