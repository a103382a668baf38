"""The figures' floats, the paragraph on the set-up, and one document with everything."""

from collections.abc import Sequence

from lotsched.reports.study.latex.text import breakable
from lotsched.studies.store import FIGURES, TABLES

MARK = "% Written by lotsched, which writes it again with each report.\n"
SET_UP, DOCUMENT = "set-up.tex", "report.tex"


def figure(name: str, title: str, caption: str) -> str:
    lines = (
        r"\begin{figure}[htbp]",
        r"\centering",
        rf"\includegraphics{{{FIGURES}/{name}.pdf}}",
        rf"\sloppy\caption{{{breakable(f'{title}. {caption}')}}}\label{{fig:{name}}}",
        r"\end{figure}",
    )
    return "\n".join(lines) + "\n"


def set_up(paragraph: str) -> str:
    return MARK + _paragraph(paragraph) + "\n"


def document(
    title: str, statements: Sequence[str], tables: Sequence[str], figures: Sequence[str]
) -> str:
    lines = (
        *(r"\documentclass{article}", r"\usepackage{booktabs,graphicx}", r"\begin{document}"),
        rf"\section*{{\raggedright {breakable(title)}}}",
        *map(_paragraph, statements),
        rf"\input{{{SET_UP}}}",
        *(rf"\input{{{TABLES}/{name}.tex}}" for name in tables),
        *(rf"\input{{{FIGURES}/{name}.tex}}" for name in figures),
        r"\end{document}",
    )
    return MARK + "\n".join(lines) + "\n"


def _paragraph(text: str) -> str:
    return rf"{{\sloppy {breakable(text)}\par}}"
