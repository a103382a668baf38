"""LaTeX that fits a plain article, with no package but booktabs and graphicx."""
