"""The station's own server on loopback, and a real browser for it."""

import http.client
import json
import random
import shutil
import threading
import time
from contextlib import closing, contextmanager
from urllib.parse import urljoin

import pytest

from dronetour_ros.station.access import Access
from dronetour_ros.station.desk import Desk
from dronetour_ros.station.server import listen, make_server

BASE = {"lat": 47.3977, "lon": 8.5456}
MARKUP = "<img src=x onerror=document.title='run'>"


def mission_text(sites=3, spread_deg=0.002, **changes):
    draw = random.Random(1)
    places = [
        {"name": f"s{n}"} | {k: v + draw.uniform(-spread_deg, spread_deg) for k, v in BASE.items()}
        for n in range(sites)
    ]
    limits = {"speed_mps": 5, "altitude_m": 20, "min_soc": 0.25}
    return json.dumps({"drone": "solo", **limits, "base": BASE, "sites": places} | changes)


class Client:
    def __init__(self, port):
        self.port, self.url = port, f"http://127.0.0.1:{port}/"

    def ask(self, path, body=None, headers=None):
        kind = {} if body is None else {"Content-Type": "application/json"}
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)) as link:
            link.request("GET" if body is None else "POST", path, body, kind | (headers or {}))
            response = link.getresponse()
            response.body = response.read()
            return response

    def json(self, path, body=None):
        return json.loads(self.ask(path, body).body)

    def edit(self, action, key="", value=None, **more):
        return self.json("/api/edit", json.dumps(dict(action=action, key=key, value=value, **more)))

    def command(self, target, name, **more):
        return self.json("/api/command", json.dumps(dict(target=target, name=name, **more)))

    def open(self, text, kind="mission", name="mine.yaml"):
        return self.json(f"/api/upload/{kind}?name={name}", text.encode())

    def until(self, condition, view="plan", limit_s=200):
        deadline_s = time.monotonic() + limit_s
        while not condition(state := self.json(f"/api/state?view={view}")):
            assert time.monotonic() < deadline_s, state["planning"]
            time.sleep(0.05)
        return state

    def planned(self):
        return self.until(lambda state: state["planning"]["stage"] in ("improving", "done"))

    @property
    def document(self):
        return self.json("/api/state")["draft"]["document"]


@contextmanager
def serving(as_host="127.0.0.1", token=None, speedup=None):
    """It listens on loopback, whichever address its guard is told of."""
    with listen("127.0.0.1", 0) as listener, closing(Desk(speedup=speedup)) as desk:
        client = Client(listener.getsockname()[1])
        client.access = Access.of(as_host, client.port, token)
        server = make_server(desk, client.access)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield client
        finally:
            server.should_exit = True
            thread.join(10)


@contextmanager
def chromium():
    api = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("needs chromium on PATH")
    no_network = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=no_network)
        with closing(browser):
            yield browser


def window(browser, url, width=1366, height=800):
    """A page whose `faults` gathers console errors, and requests to anywhere but the station."""
    page = browser.new_page(viewport={"width": width, "height": height})
    page.set_default_timeout(60_000)
    page.faults = faults = []
    own = (urljoin(url, "/"), "data:", "blob:")
    page.on("console", lambda said: said.type == "error" and faults.append(said.text))
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))
    page.goto(url)
    page.wait_for_selector("body[data-stage]")
    return page
