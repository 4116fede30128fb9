import shutil
import signal
import subprocess
from multiprocessing import forkserver

import pytest
from hypothesis import settings

from tests import forked
from tests.harness import ROOT, need
from tests.rehearsal import lab  # noqa: F401
from tne.api import child

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")

pytest.register_assert_rewrite("tests.invariants", "tests.reports.by_hand")

# A shell's background job ignores Ctrl-C, and so would every command that a test starts and then interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_itemcollected(item):
    if item.path.parent.name in ("hosts", "mesh", "rf") or {"browser", "lab"} & set(item.fixturenames):
        item.add_marker("slow")


@pytest.fixture(scope="session")
def eight_cores(tmp_path_factory):
    """The environment in which libraries see eight cores."""
    library = tmp_path_factory.mktemp("cores") / "many_cores.so"
    subprocess.run(
        [need("gcc", "gcc"), "-shared", "-fPIC", ROOT / "tests/many_cores.c", "-o", library], check=True
    )
    return {"LD_PRELOAD": str(library)}


@pytest.fixture(scope="session", autouse=True)
def forked_on_eight_cores(request):
    """Every forked command runs as on eight cores, with its workers, where there is a compiler for that."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in request.getfixturevalue("eight_cores").items() if shutil.which("gcc") else ():
            patch.setenv(name, value)
        forkserver.ensure_running()


@pytest.fixture(scope="session", autouse=True)
def forked_api():
    """The Python API forks its commands too. The docs' examples and the wheel's test start them afresh."""

    def run(words):
        done = forked.run(words, None, timeout=300)
        return done.returncode, done.stdout, done.stderr

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(child, "_run", run)
        yield


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    # It is Chromium without its windows, and opens a page in a third less processor time.
    path = shutil.which("chromium-headless-shell") or need("chromium", "chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=quiet)


@pytest.fixture
def open_report(browser):
    """Opens a page, and checks that every chart draws with no error and no request."""
    pages = []

    def open_page(path, width=1300, **options):
        page, faults, requests = browser.new_page(viewport={"width": width, "height": 900}, **options), [], []
        pages.append(page)
        page.on(
            "console", lambda message: message.type in ("error", "warning") and faults.append(message.text)
        )
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: faults.append("a dialog opened"))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri(), timeout=120_000)
        page.wait_for_selector("body[data-drawn]", timeout=120_000)
        assert faults == []
        shared = [script.as_uri() for folder in path.parents[:4] for script in folder.glob("plotly-*.js")]
        assert requests == [path.as_uri(), *shared]
        charts = page.eval_on_selector_all(
            ".chart",
            """charts => charts.map(chart => ({
                name: chart.ariaLabel,
                marks: chart.querySelectorAll('.point, .js-line, .hm image, .annotation').length,
                axes: [chart.layout.xaxis, chart.layout.yaxis]
                    .filter(a => a.visible !== false && !a.type?.endsWith('category')).map(a => a.title.text),
            }))""",
        )
        assert [chart["name"] for chart in charts if not chart["marks"]] == []
        assert [title for chart in charts for title in chart["axes"] if not title.endswith(")")] == []
        assert path.stat().st_size < 10_000_000
        return page

    yield open_page
    for page in pages:
        page.close()
