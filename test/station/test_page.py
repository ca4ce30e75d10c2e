"""The page in real Chromium, which can resolve no name."""

import io
import json
import re
import subprocess
from pathlib import Path

import pytest
from PIL import Image

from support.flights import place
from support.ros import free_port, write_mission
from support.station import BASE, MARKUP, Client, chromium, mission_text, serving, window
from support.terrain import slope, write_geotiff


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def station(browser):
    with serving(speedup=300) as client:
        client.until(lambda state: state["planning"]["stage"] != "loading")
        yield client
        for context in browser.contexts:
            context.close()


def draw(page, tool, *points):
    page.click(f"[data-tool={tool}]")
    for x, y in points:
        page.mouse.click(x, y)


def enter(page, label, text):
    page.get_by_label(label).first.fill(text)
    page.keyboard.press("Enter")


def picture():
    buffer = io.BytesIO()
    Image.new("RGB", (64, 48), "olive").save(buffer, "PNG")
    return buffer.getvalue()


def test_a_mission_is_drawn_planned_and_simulated_to_its_end(browser, station):
    page = window(browser, station.url)
    assert "Grid 200 m" in page.inner_text(".readout")
    draw(page, "base", (800, 350))
    draw(page, "sites", (980, 350), (900, 220), (660, 260))
    draw(page, "stations", (960, 270))
    draw(page, "polygon", (860, 320), (910, 320), (890, 390), (860, 320))
    draw(page, "circle", (700, 450), (730, 450))
    enter(page, "Payload", "0,2")
    enter(page, "Wind (m/s)", "1 to 2")
    enter(page, "Wind from", "270")
    page.mouse.move(660, 260)
    page.mouse.down()
    page.mouse.move(680, 300, steps=3)
    page.mouse.up()
    page.wait_for_selector("body[data-planned='11']")

    mission = station.document
    assert [len(mission[key]) for key in ("sites", "stations", "no_fly")] == [3, 1, 2]
    assert mission["payload_kg"] == 0.2
    assert mission["wind"] == {"speed_mps": [1, 2], "from_deg": [270, 270]}
    assert page.locator("path.route").count() == 1 and page.locator(".charging").count()
    assert "optimal" in page.inner_text("#summary")
    page.click("#undo")
    page.wait_for_selector("body[data-planned='12']")
    assert station.document["sites"][2]["lat"] > mission["sites"][2]["lat"]

    page.click("#simulate")
    page.wait_for_selector(".craft")
    assert "SIMULATION" in page.inner_text("header") and not page.is_visible("#start")
    faults = page.faults
    page.close()
    page = window(browser, f"{station.url}#simulation")  # the flight goes on without a page
    page.wait_for_selector(".phase:text-is('done')", timeout=200_000)
    assert page.locator(".pin.visited").count() == 3
    with page.expect_download() as download:
        page.click("#report")
    assert "(simulated)" in download.value.path().read_text()
    assert faults + page.faults == []


def open_file(page, name, data):
    with page.expect_file_chooser() as chooser:
        page.click("[data-upload=file]")
    chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": data})


@pytest.mark.long
def test_a_whole_job_is_opened_from_files_and_drawn(browser, station, tmp_path):
    page = window(browser, station.url)
    corners = (place(*xy) for xy in ((0, 0), (-150, 0), (-150, 120), (0, 120)))
    field = {"type": "Polygon", "coordinates": [[[p["lon"], p["lat"]] for p in corners]]}
    open_file(page, "field.geojson", json.dumps(field).encode())
    page.get_by_label("Its polygons are").select_option("areas")
    page.click("dialog button.primary")
    page.click("dialog button:text-is('Close')")
    for name, data in {
        "zones.json": (Path(__file__).parents[1] / "importing/cases/ed269.json").read_bytes(),
        "wind.csv": b"time,speed_mps,from_deg\n0,2,270\n9000,4,270\n",
    }.items():
        open_file(page, name, data)
        page.click("dialog button:text-is('Close')")
    open_file(page, "hill.tif", write_geotiff(tmp_path / "hill.tif", slope).read_bytes())
    page.wait_for_selector("body[data-planned='4']")
    draw(page, "lines", (760, 300), (800, 330), (800, 330))
    draw(page, "stations", (900, 300))
    draw(page, "sites", (880, 380))
    page.wait_for_selector("body[data-planned='7']")
    page.mouse.click(880, 380)
    enter(page, "Window", "0 to 3000")
    page.wait_for_selector("body[data-planned='8']")
    mission = station.document
    assert [len(mission[key]) for key in ("areas", "lines", "no_fly", "stations")] == [1] * 4
    assert mission["sites"][0]["window_s"] == [0, 3000] and "forecast" in mission["wind"]
    assert page.is_visible("#profile") and page.is_visible(".leaflet-image-layer")
    page.screenshot(path=tmp_path / "laptop.png")
    page.set_viewport_size({"width": 820, "height": 1100})
    page.click("#fit")
    page.screenshot(path=tmp_path / "tablet.png")

    page.select_option("#fault", "drain@30")
    page.click("#simulate")
    page.wait_for_selector(".phase:text-is('flying')")
    page.click("[data-request=abort]")
    page.wait_for_selector(".phase:text-is('aborted')")
    assert page.locator("path.route").count() == 0 and page.faults == []


def test_names_stay_text_and_the_culprit_is_marked(browser, station):
    page = window(browser, station.url)
    pad = {"name": f"{MARKUP}!", "lat": 47.4, "lon": 8.55}
    text = mission_text(name=MARKUP, sites=5, spread_deg=0.005, stations=[pad])
    with page.expect_file_chooser() as chooser:
        page.click("[data-upload=file]")
    chooser.value.set_files({"name": "a.json", "mimeType": "text/plain", "buffer": text.encode()})
    page.wait_for_selector("body[data-planned='1']")
    assert pad["name"] in page.inner_text("#map")
    station.edit("add", "sites", {"name": MARKUP, "lat": BASE["lat"] + 0.1, "lon": BASE["lon"]})
    assert f"'{MARKUP}' is out of reach" in page.text_content(".reason")
    assert page.locator(".culprit").count() == 1 and page.is_disabled("#simulate")
    enter(page, "Payload", MARKUP)
    assert "<img" in page.inner_text(".toast")
    assert page.locator("img[onerror]").count() == 0 and page.faults == []


def test_chosen_tiles_are_credited_and_give_way_to_the_grid_when_out_of_reach(browser, station):
    page = window(browser, station.url)
    page.route("https://tile.openstreetmap.org/**", lambda asked: asked.fulfill(body=picture()))
    page.route("https://server.arcgisonline.com/**", lambda asked: asked.abort())
    page.select_option("#tiles", "street")
    page.wait_for_selector(".leaflet-tile-loaded")
    assert "OpenStreetMap" in page.inner_text(".leaflet-control-attribution")
    page.select_option("#tiles", "satellite")
    page.wait_for_selector(".readout:has-text('Grid')")
    assert page.input_value("#tiles") == "grid"


@pytest.mark.long
def test_a_live_start_is_confirmed_and_names_the_plan_that_flies(
    browser, processes, outsider, tmp_path
):
    from sensor_msgs.msg import CompressedImage

    camera = outsider.node.create_publisher(CompressedImage, "/drone1/camera/compressed", 1)
    sites = [place(40, 0, name="gate", hover_s=330)]  # time to abort, on a loaded machine too
    mission, port = write_mission(tmp_path, name="held", drone="solo", sites=sites), free_port()
    processes.simulator(mission, port, "--speedup", "20")
    processes.node("planner", mission=mission)
    processes.node("mavlink_bridge", connect=f"udpin:127.0.0.1:{port}")
    program = processes.dronetour("station", mission, "--port", "0", stderr=subprocess.DEVNULL)
    station = Client(int(re.search(r":(\d+)/", program.stdout.readline())[1]))
    station.edit("set", "name", "edited")
    page = window(browser, station.url)
    page.click("[data-tab=live]")
    page.click("#start")
    assert "LIVE" in page.inner_text("header")
    assert "hold held" in page.inner_text("dialog")
    assert "not the mission now under Plan" in page.inner_text("dialog")
    page.keyboard.press("Enter")  # the default is Cancel
    assert "plan changed" in station.command("live", "start", plan_id="other")["message"]
    assert not station.json("/api/state")["active"]["live"]

    page.click("[data-tab=plan]")
    page.click("#send")
    page.click("dialog .primary")
    page.wait_for_selector(".name:text-is('edited')")
    page.click("#start")
    assert "hold edited" in page.inner_text("dialog")
    page.click("dialog .danger")
    page.wait_for_selector(".phase:text-is('flying')")
    page.click("[data-request=abort]")
    page.click("dialog .danger")
    page.wait_for_selector(".phase:text-is('aborted')")
    for _ in range(60):  # pictures are best-effort
        camera.publish(CompressedImage(format="png", data=picture()))
        page.wait_for_timeout(300)
        if page.is_visible("#camera img"):
            break
    assert page.is_visible("#camera img")
    assert page.faults == []
    page.close()
    program.terminate()
    assert program.wait(20) == 0
