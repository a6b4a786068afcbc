"""How results show themselves in a notebook."""


class Displayed:
    def _repr_html_(self) -> str:
        from symseir.report.notebook import html_of

        return html_of(self)
