"""The plans that earlier releases stored, put right as JSON data."""

from typing import Any

from rangectl.model.findings import Finding, Severity


def current_plan(plan: dict[str, Any]) -> dict[str, Any]:
    """Fill in the keys whose absence meant something other than today's default."""
    simulation = (plan.get("range") or {}).get("simulation") or {}
    for antenna in simulation.get("antennas", ()):
        # A run that is resumed must meet the antenna that it began with.
        antenna.setdefault("conserve_power", False)
    return plan


def with_signs_unstated(plan: Any) -> Any:
    """Take a `normal` phase sign as unstated in a plan from before the two were told apart."""
    if isinstance(plan, dict) and "overrule" not in plan:
        for section in (plan, (plan.get("range") or {}).get("receiver") or {}):
            if section.get("phase_sign") == "normal":
                section["phase_sign"] = None
    return plan


def plan_findings(plan: dict[str, Any]) -> list[Finding]:
    """Return an open check if a gain limit may have been in dBic, which was not yet stored."""
    measurement = plan.get("measurement") or {}
    gains = (each.get("gain") for each in measurement.get("limits", ()))
    is_linear = isinstance(measurement.get("aut", {}).get("copolar"), int | float)
    if is_linear or all("dbic" in each for each in gains if each):
        return []
    words = (
        "the release that made this run did not store the unit of a gain limit, which may have "
        "been dBic. Judge the run again with `rangectl reduce --limits PLAN`"
    )
    return [Finding("gain-unit-unknown", words, Severity.UNDECIDED, name="gain limit")]
