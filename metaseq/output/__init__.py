"""Results for people: sheets, pages, LaTeX and figures."""
