"""The summary as a LaTeX table that needs no package."""

import unicodedata
from pathlib import Path

from fobos.model.columns import split_name
from fobos.model.data.observations import MOST_BODIES
from fobos.results import summary
from fobos.results.record import Record

_ROWS_A_PAGE = 40
_SYMBOLS = {
    "a": "a",
    "a_mas": "a",
    "e": "e",
    "inc": "i",
    "node": r"\Omega",
    "argp": r"\omega",
    "period": "P",
    "t_peri": r"T_\mathrm{peri}",
    "inc_paper": r"i_\mathrm{edge}",
    "inc_mutual": r"i_\mathrm{mut}",
    "inc_rel_paper": r"i_\mathrm{rel}",
    "mass": "M",
    **{f"mass_{body}": f"M_{body}" for body in range(1, MOST_BODIES + 1)},
    "distance": "d",
    "parallax": r"\varpi",
    **{f"k_{body}": f"K_{body}" for body in range(1, MOST_BODIES + 1)},
    "mass_2_sin_inc": r"M_2 \sin i",
    "a0_mas": "a_0",
}
_UNITS = {"Msun": r"$M_\odot$", "Mjup": r"$M_\mathrm{Jup}$"}
_ESCAPES = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau "
    "upsilon phi chi psi omega"
)
_ESCAPES |= {chr(0x3B1 + k): "o" if name == "o" else f"$\\{name}$" for k, name in enumerate(_GREEK.split())}
_ESCAPES |= {"°": r"$^\circ$", "±": r"$\pm$", "−": "$-$", "–": "--", "—": "---", "′": "$'$", "″": "$''$", "’": "'"}
_ESCAPES |= {"×": r"$\times$", "³": "$^3$"}
_ACCENTS = set("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327")  # that plain LaTeX puts on any letter


def escape(text: str) -> str:
    return "".join(map(_escape_sign, unicodedata.normalize("NFC", text)))


def _escape_sign(sign: str) -> str:
    """A sign that plain LaTeX would stop at is given by its number."""
    if sign in _ESCAPES:
        return _ESCAPES[sign]
    if unicodedata.category(sign)[0] in "CZ":
        return " "
    parts = unicodedata.normalize("NFD", sign)
    known = sign.isascii() or sign in "ßæÆøØłŁ" or (sign < "ſ" and parts[0].isascii() and set(parts[1:]) <= _ACCENTS)
    return sign if known else f"(U+{ord(sign):04X})"


def _symbol(column: str) -> str:
    quantity, suffix = (column[:3], column[3:]) if column.startswith("k_") else split_name(column)
    if quantity.startswith("flux_ratio_"):
        return rf"$F_\mathrm{{{quantity[-1]}}}/F_\mathrm{{{quantity[-2]}}}$"
    if quantity not in _SYMBOLS:
        return escape(column)
    if not suffix[1:2].isdigit():
        return f"${_SYMBOLS[quantity]}$" + f" ({suffix[1:]})" * bool(suffix)
    letter, *subscript = _SYMBOLS[quantity].split("_")
    return f"${letter}_{{{','.join([*subscript, *suffix[1:].split('_')])}}}$"


def _line(row: tuple[str, ...]) -> str:
    label, unit, *numbers = row
    symbol = _symbol(label.removesuffix("*")) + "*" * label.endswith("*")
    return " & ".join([symbol, _UNITS.get(unit, unit), *(number.replace("-", "$-$") for number in numbers)]) + r" \\"


def write_latex(record: Record, path: Path) -> None:
    pages: list[list[str]] = []
    for block in summary.table_blocks(record):
        if not pages or len(pages[-1]) + len(block) > _ROWS_A_PAGE:  # a table cannot run over a page
            pages.append([])
        pages[-1] += [*map(_line, block), r"\hline"]
    caption, lines = " ".join([summary.title(record) + ".", *summary.notes(record)]), list[str]()
    for rows in pages:
        lines += [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{'Continued.' if lines else escape(caption)}}}",
            r"\begin{tabular}{llrrr}",
            r"\hline",
            " & ".join(map(escape, summary.HEADINGS)) + r" \\",
            r"\hline",
            *rows,
            r"\end{tabular}",
            r"\end{table}",
        ]
    lines += [f"% Warning: {escape(warning)}" for warning in record.diagnostics.warnings]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
