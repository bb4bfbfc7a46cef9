"""Opens a report in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

_PROBE = """<script nonce="probe">addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  DOING;
  document.body.textContent = JSON.stringify({
    headings: all("h2").map((h) => h.textContent),
    text: document.body.innerText,
    images: document.images.length,
    broken: all("img").filter((image) => !image.naturalWidth).length,
    dead_links: all("a").filter((a) => !document.getElementById(a.hash.slice(1))).length,
    overflow: document.documentElement.scrollWidth > innerWidth,
    foreign: all("script, link, iframe, [onerror], [src]:not([src^='data:'])").length - 2,
    sortable: all("th button").length,
    network_top: document.getElementById("network").offsetTop,
  });
});</script>"""
_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--window-size=1280,900"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
)


def chromium(scratch, *args):
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if not program:
        pytest.skip("no Chromium on the PATH")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [program, *_FLAGS, *as_root, f"--user-data-dir={scratch / 'profile'}", *args]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout


def inspect_page(report, scratch, doing=""):
    """What the browser makes of a copy of the page, after the script ``doing``.

    The page's own policy stays, and is widened only by the script that measures it.
    """
    probe = _PROBE.replace("DOING", doing)
    page = report.read_text("utf-8").replace("script-src ", "script-src 'nonce-probe' ", 1)
    (scratch / "probed.html").write_text(page.replace("</head>", probe + "</head>"), "utf-8")
    dom = chromium(scratch, "--dump-dom", (scratch / "probed.html").as_uri())
    return json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.S)[1]))
