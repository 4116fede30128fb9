"""What `tests/forked.py` imports once."""

import os
from importlib import import_module

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
for name in (
    "tests.forked",
    "tne.cli.main",
    "tne.cli.live",
    "tne.cli.display",
    "tne.campaigns.requests",
    "tne.campaigns.comparisons",
    "tne.exchange",
    "tne.campaigns.nightly",
    "topologies.bound.solve",
    "reports.html.page",
    "scipy.stats",
    "jinja2",
    "matplotlib.backends.backend_pdf",
    "matplotlib.backends.backend_svg",
    "matplotlib.figure",
    "plotly.offline",
):
    import_module(name)
