"""The summary as HTML, for notebooks and the report."""

import re
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from fobos.results import summary
from fobos.results.record import Record

_ENVIRONMENT = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")

_TABLE = """\
<div class="fobos-table">
<table>
  <thead><tr>{% for heading in headings %}<th scope="col">{{ heading }}</th>{% endfor %}</tr></thead>
  {% for rows in blocks %}
  <tbody{% if not loop.first %} style="border-top: 2px solid #888"{% endif %}>
  {% for name, cells in rows %}
  <tr><th scope="row" style="text-align: left">{{ name }}</th>
  {%- for cell in cells %}<td>{{ cell }}</td>{% endfor %}</tr>
  {% endfor %}
  </tbody>
  {% endfor %}
</table>
</div>
{% for note in notes %}
<p>{{ note }}</p>
{% endfor %}
"""
# The classes keep a notebook from reading the dollars in a name as a formula.
_NOTEBOOK = """\
<div class="tex2jax_ignore mathjax_ignore">
<p><strong>{{ title }}</strong></p>
{{ table }}
{% for warning in warnings %}
<p style="border-left: 4px solid #d55e00; padding-left: 0.5em">Warning: {{ warning }}</p>
{% endfor %}
</div>
"""


def render(template: str, **values: Any) -> str:
    """Fill a template, escaping every value that is not Markup."""
    return _UNPRINTABLE.sub("?", _ENVIRONMENT.from_string(template).render(values))


def summary_table(record: Record) -> Markup:
    blocks = [[(name, cells) for name, *cells in block] for block in summary.table_blocks(record)]
    return Markup(render(_TABLE, headings=summary.HEADINGS, blocks=blocks, notes=summary.notes(record)))


def for_notebook(record: Record) -> str:
    return render(
        _NOTEBOOK, title=summary.title(record), table=summary_table(record), warnings=record.diagnostics.warnings
    )
