"""Does `compare` send a researcher after a bug that is not there? Random tables with known faults."""

from validation.causes.family import NAMEABLE, NUMERICAL
from validation.causes.verdict import Verdict, judge
from validation.parallel import parallel_map
from validation.report import Check, Section, Table

SEED, CASES = 73310467, 600
_MOST_FALSE = 0.01
_LEAST_FOUND = 0.5  # a diagnosis that never speaks would never be wrong


def run(seed: int = SEED, cases: int = CASES) -> Section:
    return report(seed, parallel_map(judge, [seed] * cases, range(cases)))


def report(seed: int, verdicts: list[Verdict]) -> Section:
    wrong = [verdict for verdict in verdicts if verdict.false_causes]
    disagreeing = [verdict for verdict in verdicts if not verdict.agree]
    accurate = [verdict for verdict in disagreeing if not set(verdict.sample.names) & set(NUMERICAL)]
    rough = [verdict for verdict in disagreeing if set(verdict.sample.names) & set(NUMERICAL)]
    found_in_accurate = [found for fault in NAMEABLE for found in _findings(accurate, fault)]
    return Section(
        title="The causes that compare names",
        prose=(
            f"{len(verdicts)} tables from seed {seed}, by finite differences with random faults: Sh over Pe, "
            f"curves of J, and steady fields. {len(disagreeing)} disagree with femcilia, "
            f"{sum(bool(verdict.causes) for verdict in verdicts)} get a cause, and {len(wrong)} get a false "
            "one: a fault that was not put in, or a value that is far from the true one."
        ),
        tables=[
            Table(
                "Faults that are named, of those in tables that disagree. A fault may have no effect there",
                ["fault", "in otherwise accurate tables", f"beside {', '.join(NUMERICAL)}"],
                [[fault, _share(accurate, fault), _share(rough, fault)] for fault in NAMEABLE],
            ),
            Table(
                "Tables with a false cause. `draw(seed, number)` gives each",
                ["number", "kind", "faults", "named", "false"],
                [_row(verdict) for verdict in wrong],
            ),
        ],
        checks=[
            Check("share of the tables with a false cause", len(wrong) / len(verdicts), _MOST_FALSE),
            Check(
                "share of the faults that are named, in otherwise accurate tables",
                sum(found_in_accurate) / max(len(found_in_accurate), 1),
                _LEAST_FOUND,
                at_least=True,
            ),
        ],
    )


def _findings(verdicts: list[Verdict], fault: str) -> list[bool]:
    return [verdict.finds(fault) for verdict in verdicts if fault in verdict.sample.names]


def _share(verdicts: list[Verdict], fault: str) -> str:
    findings = _findings(verdicts, fault)
    return f"{sum(findings)} of {len(findings)}"


def _row(verdict: Verdict) -> list[object]:
    sample = verdict.sample
    named = ", ".join(f"{name} = {value:.3g}" for name, value in verdict.causes.items())
    return [verdict.number, sample.kind, ", ".join(sample.names), named, ", ".join(verdict.false_causes)]
