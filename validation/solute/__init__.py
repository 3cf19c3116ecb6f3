"""Release, decay and sources: exact laws, both methods, and orders of convergence."""

from validation.report import Section
from validation.solute import agreement, laws, manufactured
from validation.tables import judged


def run() -> Section:
    law_table, law_checks = judged(laws.LAWS)
    wake_table, wake_checks = laws.far_wake()
    agreement_table, agreement_checks = agreement.compared()
    studies = manufactured.studies()
    return Section(
        title="Release, decay and sources",
        prose="An error or a difference is the worst over J, Q, the mean of c on the cell, the enhancement "
        "and the probes, in the measure of the tolerance. A law that relates two cases is tested within each "
        "method.\n\n"
        "The finite elements find the uptake by reciprocity, and the spectral method evolves the field "
        "forwards. Each is asked for half the bound. Legendre modes converge slowly at the edge of a cap or "
        "a ring, so there the difference is held only to the two estimates.\n\n" + manufactured.STATEMENT,
        figures=[manufactured.plate(studies)],
        tables=[law_table, wake_table, agreement_table, manufactured.table(studies)],
        checks=[*law_checks, *wake_checks, *agreement_checks, *manufactured.checks(studies)],
    )
