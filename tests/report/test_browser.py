"""The pages in headless Chromium, served from this process. It can resolve no other host."""

import json
import os
import re
import shutil
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.report.audits import HOSTILE_GROUPS, PAGES, page_of, result_named
from tests.report.drawn import Page

PHONE, DESK = 320, 1000
NAMES = [
    name
    for name in PAGES
    if name in ("hostile", "long", "87 groups", "comparison") or "bound" in name
]
PROBE = """
onload = () => {
  const facts = {};
  for (const frame of document.querySelectorAll("iframe")) {
    const page = frame.contentDocument, root = page.documentElement;
    facts[frame.id] = {
      ran: frame.contentWindow.ran === true,
      fetched: frame.contentWindow.performance.getEntriesByType("resource").map(e => e.name),
      overflow: root.scrollWidth - root.clientWidth,
      images: [...page.images].map(image => [image.naturalWidth, image.width]),
      text: page.body.innerText,
    };
  }
  document.body.textContent = JSON.stringify(facts);
};
"""


def without_policy(html):
    """The security policy is a second line of defence, and would hide a gap in the first."""
    html, removed = re.subn(r'<meta http-equiv="Content-Security-Policy"[^>]*>', "", html)
    assert removed == 1
    return html


@pytest.fixture(scope="module")
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        stop = pytest.fail if os.environ.get("SKDCP_REQUIRE_ALL") == "1" else pytest.skip
        stop("Chromium is not on PATH.")
    return path


def dump_dom(chromium, url, profile):
    flags = ["--headless", "--dump-dom", "--no-first-run", "--no-proxy-server", "--hide-scrollbars"]
    unwanted = ("gpu", "quic", "background-networking", "component-update", "sync")
    flags += [f"--disable-{feature}" for feature in unwanted]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium refuses to start as root without it.
    command = [chromium, *flags, f"--user-data-dir={profile}", url]
    return subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.decode()


@pytest.fixture(scope="module")
def seen(chromium, tmp_path_factory):
    """What the browser found on each page at each width, from a single run."""
    pages = {name: without_policy(page_of(name)) for name in NAMES}
    pages["as shipped"] = page_of("hostile")
    pages["compact"] = result_named("hostile")._repr_html_()
    pages["unescaped"] = "".join(HOSTILE_GROUPS[:2]) + "W" * 500
    files = {f"/{number}": html for number, html in enumerate(pages.values())}
    files["/"] = f"<script>{PROBE}</script>" + "".join(
        f'<iframe id="{name} {width}" src="/{number}" width="{width}"></iframe>'
        for number, name in enumerate(pages)
        for width in (PHONE, DESK)
    )

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path in files else 404)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.end_headers()
            self.wfile.write(files.get(self.path, "").encode())

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            url = f"http://127.0.0.1:{server.server_port}/"
            dom = dump_dom(chromium, url, tmp_path_factory.mktemp("profile"))
        finally:
            server.shutdown()
    return json.loads(Page(dom.partition("<body>")[2]).text)


def test_the_probe_notices_each_fault(seen):
    facts = seen[f"unescaped {PHONE}"]
    assert facts["ran"]
    assert facts["fetched"]
    assert facts["overflow"] > 0


@pytest.mark.parametrize("width", [PHONE, DESK])
@pytest.mark.parametrize("name", [*NAMES, "as shipped", "compact"])
def test_nothing_runs_is_fetched_or_overflows(seen, name, width):
    facts = seen[f"{name} {width}"]
    assert (facts["ran"], facts["fetched"], facts["overflow"]) == (False, [], 0)


@pytest.mark.parametrize("width", [PHONE, DESK])
@pytest.mark.parametrize("name", [*NAMES, "as shipped"])
def test_plots_load_and_are_shown_near_their_own_size(seen, name, width):
    images = seen[f"{name} {width}"]["images"]
    assert images
    assert all(0 < 0.75 * natural <= shown for natural, shown in images)


def test_labels_are_read_as_they_were_written(seen):
    for label in HOSTILE_GROUPS[:6]:
        assert label in seen[f"as shipped {DESK}"]["text"]
