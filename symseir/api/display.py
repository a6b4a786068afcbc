"""How results show themselves. Pages and plots are imported when they are first wanted."""

from abc import ABC, abstractmethod
from dataclasses import fields
from typing import Any

from symseir.api.pickling import Pickled
from symseir.errors import import_extra
from symseir.report.document import Document


class Displayed(Pickled, ABC):
    @abstractmethod
    def _page(self) -> Document: ...

    def _repr_html_(self) -> str:
        from symseir.report.formats.html import fragment_of

        return f"<div>{fragment_of(self._page())}</div>"


def frame_of(data: Any, index: str | None = None) -> Any:
    """A DataFrame of pandas, from columns or from records."""
    frame = import_extra("pandas", "pandas", "pandas").DataFrame(data)
    return frame if index is None else frame.set_index(index)


def page_of(result: Displayed) -> Document:
    return result._page()


def fields_of(value: Any, **changes: Any) -> dict[str, Any]:
    """The fields of a dataclass, to build the public class that extends it."""
    return {each.name: getattr(value, each.name) for each in fields(value)} | changes
