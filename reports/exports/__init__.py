"""Files for other programs: CSV, LaTeX, SVG and JUnit XML."""
