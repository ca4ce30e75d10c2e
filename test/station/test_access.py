import base64
import json

import pytest

from dronetour_ros.station.access import Access

from support.station import serving

RENAME = json.dumps({"action": "set", "key": "name", "value": "changed"})


@pytest.fixture(scope="module")
def local():
    with serving() as client:
        yield client


@pytest.fixture(scope="module")
def shared():
    with serving(as_host="0.0.0.0") as client:
        yield client


@pytest.mark.parametrize("host", ["localhost:9", "127.0.0.1", "[::1]:8080"])
def test_loopback_goes_by_any_of_its_names_and_through_a_tunnel(local, host):
    assert local.ask("/", headers={"Host": host}).status == 200


@pytest.mark.parametrize("host", ["other.example", "localhost.example", "127.0.0.1@x.example", ""])
@pytest.mark.parametrize("path", ["/", "/api/state", "/lib/leaflet/index.js"])
def test_another_name_is_refused(local, host, path):
    assert local.ask(path, headers={"Host": host}).status == 403


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
        {"Content-Type": "text/plain"},
    ],
)
def test_another_page_changes_nothing(local, headers):
    assert local.ask("/api/edit", RENAME, headers).status == 403
    assert local.document["name"] == "mission"


def test_another_page_may_link_to_the_station_but_not_frame_or_read_it(local):
    foreign = {"Sec-Fetch-Site": "cross-site"}
    page = local.ask("/", headers=foreign)
    assert page.status == 200
    assert "frame-ancestors 'none'" in page.getheader("Content-Security-Policy")
    assert local.ask("/api/camera", headers=foreign).status == 403


def test_no_websocket_is_accepted(local):
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade["Sec-WebSocket-Key"] = base64.b64encode(bytes(16)).decode()
    assert local.ask("/api/state", headers=upgrade).status == 403


def test_only_the_pages_own_files_are_served(local):
    for path in ("/../server.py", "/%2e%2e/server.py", "/lib/leaflet/../leaflet.py"):
        assert local.ask(path).status == 404


def test_beyond_loopback_everything_needs_the_token(shared):
    for path in ("/", "/app.js", "/api/state", "/?token=wrong", "/?token=%C3%A9", "/?token="):
        assert shared.ask(path).status == 401
    assert shared.ask("/api/edit", RENAME).status == 401

    welcome = shared.ask(f"/?token={shared.access.token}")
    assert (welcome.status, welcome.getheader("Location")) == (303, "/")
    assert "HttpOnly" in welcome.getheader("Set-Cookie")
    cookie = welcome.getheader("Set-Cookie").split(";")[0]
    assert shared.ask("/api/state", headers={"Cookie": cookie}).status == 200
    assert shared.ask("/api/state", headers={"Cookie": cookie[:-1]}).status == 401
    for header, value in (("Host", "other.example"), ("Origin", "http://other.example")):
        assert shared.ask("/api/edit", RENAME, {"Cookie": cookie, header: value}).status == 403


def test_a_token_is_made_unless_the_address_is_loopback():
    assert Access.of("::1", 1).token is None
    assert Access.of("localhost", 1, "a b").url == "http://localhost:1/?token=a%20b"
    tokens = {Access.of(host, 1, "").token for host in ("0.0.0.0", "::", "field.example")}
    assert len(tokens) == 3 and all(len(token) >= 32 for token in tokens)
