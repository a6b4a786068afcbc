"""Hand a stored certificate to the kernel."""

from symseir.kernel.statements import Statement
from symseir.kernel.theorems import Certificate, check
from symseir.kernel.verdicts import Rejected


def complaint_about(statement: Statement, certificate: Certificate) -> str | None:
    """None if the kernel makes a theorem of it."""
    try:
        check(statement, certificate)
    except Rejected as rejection:
        return str(rejection)
    except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError) as error:
        # The kernel takes well-formed values for granted. On others it stops, and proves nothing.
        return f"it is malformed ({type(error).__name__})"
    return None
