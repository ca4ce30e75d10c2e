"""Time from a click on the station's map to the first plan drawn, in Chromium.

python benchmarks/station.py [SITES]
"""

from __future__ import annotations

import json
import random
import shutil
import statistics
import sys
import threading
from contextlib import closing

from playwright.sync_api import sync_playwright

from dronetour_ros.mission.loading import parse_mission
from dronetour_ros.mission.model import Mission
from dronetour_ros.station.access import Access
from dronetour_ros.station.desk import Desk
from dronetour_ros.station.server import listen, make_server

EDITS = 12
# Ends at the frame after the one that shows the plan.
WATCH = """() => {
  window.times = [];
  window.stalls = [0];
  let clicked = 0, planned = document.body.dataset.planned;
  document.addEventListener("pointerup", (event) => (clicked = event.timeStamp), true);
  new PerformanceObserver((list) => stalls.push(...list.getEntries().map((e) => e.duration)))
    .observe({ entryTypes: ["longtask"] });
  new MutationObserver(() => {
    const now = document.body.dataset.planned;
    if (!now || now === planned) return;
    planned = now;
    requestAnimationFrame(() => setTimeout(() => times.push(performance.now() - clicked)));
  }).observe(document.body, { attributes: true });
}"""


def scattered(sites: int) -> Mission:
    """Over 2 km square, with four stations."""
    draw = random.Random(0)

    def place(name: str, east: float, north: float) -> dict[str, object]:
        return {"name": name, "lat": 47.4 + 0.009 * north, "lon": 8.55 + 0.0133 * east}

    document = {
        "drone": "matrice100",
        "speed_mps": 8,
        "altitude_m": 30,
        "min_soc": 0.25,
        "base": place("base", 0, 0),
        "stations": [place(f"pad {n}", n % 2 - 0.5, n // 2 - 0.5) for n in range(4)],
        "sites": [place(f"s{n}", draw.uniform(-1, 1), draw.uniform(-1, 1)) for n in range(sites)],
    }
    return parse_mission(json.dumps(document), "benchmark")


def measure(url: str) -> tuple[list[float], float]:
    """Milliseconds for each edit, and of the longest task that held the page up."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 800})
        page.goto(url)
        page.wait_for_selector("body[data-planned='0']", timeout=200_000)
        page.evaluate(WATCH)
        page.click("[data-tool=sites]")
        for edit in range(EDITS):
            page.mouse.click(580, 140 + 32 * edit)
            while len(page.evaluate("times")) <= edit:
                page.wait_for_timeout(100)
            page.wait_for_timeout(700 * (edit % 3))  # some edits fall in the longer search
        return page.evaluate("times"), max(page.evaluate("stalls"))


def main() -> None:
    sites = int(sys.argv[1]) if sys.argv[1:] else 200
    with listen("127.0.0.1", 0) as listener, closing(Desk(scattered(sites))) as desk:
        access = Access.of("127.0.0.1", listener.getsockname()[1])
        server = make_server(desk, access)
        threading.Thread(target=server.run, args=([listener],), daemon=True).start()
        times_ms, stall_ms = measure(access.url)
    print(
        f"{sites} sites: median {statistics.median(times_ms):.0f} ms, worst {max(times_ms):.0f} ms "
        f"from click to plan; the page's longest task took {stall_ms:.0f} ms"
    )


if __name__ == "__main__":
    main()
