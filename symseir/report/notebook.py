"""Results as HTML for Jupyter."""

from collections.abc import Callable
from typing import Any

from symseir.report import method_pages, model_pages, study_pages
from symseir.report.document import Document
from symseir.report.html import fragment_of

_PAGES: dict[str, Callable[[Any], Document]] = {
    "Model": lambda model: model_pages.model_page(model, level=3),
    "Method": lambda method: method_pages.method_page(method, level=3),
    "Bound": lambda bound: model_pages.bound_page([bound])[1:],
    "Decision": model_pages.decision_page,
    "Recurrences": method_pages.recurrence_section,
    "Reference": study_pages.reference_page,
    "OrderStudy": study_pages.order_page,
    "Threshold": study_pages.threshold_page,
    "Solution": study_pages.solution_page,
    "Sweep": study_pages.sweep_page,
}


def html_of(result: Any) -> str:
    """Results of the packages above this one bring their own page."""
    pages = [_PAGES[kind.__name__] for kind in type(result).__mro__ if kind.__name__ in _PAGES]
    return f"<div>{fragment_of(pages[0](result) if pages else result._page())}</div>"
