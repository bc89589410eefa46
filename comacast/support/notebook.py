"""How a result that is a bundle of tables shows itself in Jupyter."""

from html import escape

import pandas as pd

_MOST_ROWS = 12
_MOST_CHARACTERS = 200


class ShowsTables:
    """For a dataclass: each attribute under the name by which it is reached."""

    def _repr_html_(self) -> str:
        parts = [f"<p><strong>{type(self).__name__}</strong></p>"]
        for name, value in vars(self).items():
            if isinstance(value, pd.DataFrame):
                parts.append(f"<p><code>.{name}</code>: {len(value):,} row{'s' * (len(value) != 1)}</p>")
                parts += [_format_table(value)] if len(value) else []
            else:
                text = ", ".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
                parts.append(f"<p><code>.{name}</code>: {escape(text)}</p>")
        return f"<div>{''.join(parts)}</div>"


def _format_table(table: pd.DataFrame) -> str:
    with pd.option_context("display.max_colwidth", _MOST_CHARACTERS):
        return table.to_html(
            index=False, max_rows=_MOST_ROWS, na_rep="", float_format="{:.3f}".format, border=0
        )
