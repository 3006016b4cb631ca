"""What a result may claim where an edit has left a variable without a limit, and one had to stand in."""

from linepack.data.results.result import Status
from linepack.solvers.algebra.rederiving.following import assumed_limits
from linepack.solvers.verification.findings import Findings


def within_assumed_limits(findings: Findings, status: Status) -> Status:
    """Return the status that such limits allow. The model must hold the best point, if there is one."""
    model, advice = findings.problem.model, "Give each a bound of your own."
    if not (assumed := assumed_limits(model)):
        return status
    if status == "infeasible":
        findings.withdraw_bound()
        findings.messages.insert(0, f"No point has {assumed}, limits that stand in for none. {advice}")
        return "unknown"
    if findings.best and (reached := assumed_limits(model, reached=True)):
        findings.withdraw_bound()
        findings.messages.insert(0, f"The point rests on limits that stand in for none: {reached}. {advice}")
        return "feasible"
    findings.warnings.append(
        f"The edits leave no limit, so only points with {assumed} were searched. {advice}"
    )
    return status
