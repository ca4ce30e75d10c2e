"""The page in real Chromium, which can resolve no name."""

import io
import json
import re
import subprocess
from pathlib import Path

import pytest
from PIL import Image

from support.flights import Flight, mission_document, place, plan_along, yard
from support.maps import lake, tiles_round_the_base, write_mbtiles
from support.missions import SOLO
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


@pytest.mark.long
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
    assert page.locator("path.route").count() == 0

    page.click("#again")
    page.wait_for_selector("#events :text('aborted')")
    assert "(simulated)" in page.inner_text(".name") and page.locator("path.planned").count() == 1
    assert re.search(r"Time\s+\d:\d\d:\d\d\s+\d:\d\d:\d\d", page.inner_text("#recorded"))
    page.click("#events :text('flying to') >> nth=0")
    page.wait_for_selector(".phase:text-is('flying')")
    page.click("#play")
    page.wait_for_selector(".phase:text-is('aborted')")
    assert page.faults == []


@pytest.mark.long
def test_a_camera_a_hole_a_rover_and_a_drone_of_its_own_are_set_in_the_page(browser, station):
    page = window(browser, station.url)
    draw(page, "base", (700, 450))
    page.click("summary:text-is('Camera')")
    for label, text in {
        "Sensor across": "13,2",
        "Sensor along": "8.8",
        "Pixels across": "5472",
    }.items():
        enter(page, label, text)
    enter(page, "Pixels along", "3648")
    assert "camera" not in station.document
    enter(page, "Focal length", "8.8")
    station.until(lambda state: "camera" in state["draft"]["document"])
    page.wait_for_selector("button:text-is('Remove the camera')")
    draw(page, "areas", (760, 420), (860, 420), (860, 340), (760, 340), (760, 420))
    page.click("path[stroke='#f9a825'][fill='#f9a825']", position={"x": 8, "y": 8}, force=True)
    enter(page, "Above ground", "40")
    enter(page, "or pixel on ground", "1.2")  # which takes its place
    page.click("button:text-is('Add a hole')")
    for corner in ((790, 400), (830, 400), (810, 365), (790, 400)):
        page.mouse.click(*corner)
    page.wait_for_selector("button:text-is('Remove 1 hole')")
    page.click(".between >> nth=0")
    page.wait_for_selector(".corner >> nth=7")
    page.dblclick(".corner >> nth=3")
    draw(page, "rovers", (900, 450))
    page.wait_for_selector("#hint:has-text('can park')")
    page.mouse.click(960, 450)
    enter(page, "or swap time", "60")
    enter(page, "Drones, at most", "2")
    page.click("summary:text-is('Each drone')")
    enter(page, "Drone 2 is called", "spare")
    page.get_by_label("Its airframe").nth(1).select_option("matrice100")
    mission = station.until(lambda s: "drones" in s["draft"]["document"])["draft"]["document"]
    (area,), (rover,) = mission["areas"], mission["rovers"]
    assert mission["camera"]["sensor_mm"] == [13.2, 8.8]
    assert (area["gsd_cm"], len(area["polygon"]), len(area["holes"])) == (1.2, 4, 1)
    assert not {"altitude_m", "spacing_m"} & set(area)
    assert (rover["swap_s"], [s["name"] for s in rover["stops"]]) == (60, ["stop 1", "stop 2"])
    assert mission["drones"] == [{}, {"drone": "matrice100"}]
    assert mission["drone_names"] == ["drone1", "spare"] and page.faults == []


@pytest.mark.long
def test_two_drones_with_long_warnings_fit_a_laptop_and_obey_their_own_buttons(browser, station):
    sites = [place(east_m, 60, name=f"{east_m} {'x' * 150}", hover_s=3000) for east_m in (-60, 60)]
    drone = SOLO | {"battery_wh": 900}
    station.open(json.dumps(mission_document(drone=drone, fleet=2, sites=sites, stations=[])))
    page = window(browser, station.url, height=768)
    page.click("#simulate")
    first, second = (page.locator(".drone").nth(n) for n in range(2))
    second.locator(".phase:text-is('flying')").wait_for()
    page.click("[data-request=pause]")  # which also slows it to real time
    second.locator(".phase:text-is('paused')").wait_for()
    assert re.search(r"Voltage\s+\d+\.\d V\s+GPS, 14 sats\s+3D", first.inner_text())
    assert "Waypoint" in first.inner_text() and "Autopilot: " in first.inner_text()
    second.get_by_text("Land here").click()
    first.get_by_text("Return").click()
    first.locator(".doing:text('Called back, and landed on base')").wait_for()
    second.locator(":text('Gave up'), :text('Change of plan')").first.wait_for()
    second.locator(".phase:text-is('aborted')").wait_for()
    box = second.bounding_box()
    assert box["y"] + box["height"] <= 768
    a, b = (craft.bounding_box() for craft in page.locator(".callsign").all())
    assert abs(a["y"] - b["y"]) >= a["height"] - 1 or abs(a["x"] - b["x"]) >= a["width"]
    assert page.faults == []


def test_an_unmarked_line_is_asked_about(browser, station):
    page = window(browser, station.url)
    line = {"type": "LineString", "coordinates": [[8.546, 47.399], [8.547, 47.398]]}
    open_file(page, "route.geojson", json.dumps(line).encode())
    for label, answer in (("Its lines are", "sites"), ("Its sites are visited", "keep")):
        page.get_by_label(label).select_option(answer)
        page.click("dialog .primary")
    page.wait_for_selector("dialog :text('Took 2 sites')")
    assert "after" in station.document["sites"][1] and page.faults == []


def test_a_zone_within_an_area_is_chosen_whichever_was_chosen_last(browser, station):
    page = window(browser, station.url)
    draw(page, "base", (700, 450))
    draw(page, "circle", (820, 380), (835, 380))
    draw(page, "areas", (760, 420), (960, 420), (960, 300), (760, 300), (760, 420))
    page.wait_for_selector("path[fill='#f9a825']")
    for point, name in (((930, 400), "area 1"), ((820, 380), "zone 1")) * 2:
        page.mouse.click(*point)
        assert page.locator("#selection input").first.input_value() == name


@pytest.mark.parametrize("vector", [False, True])
def test_a_local_map_is_shown_with_its_credit_as_text(browser, station, tmp_path, vector):
    credit = f"&lt;img src=x onerror=alert(1)&gt; {MARKUP}ours"
    tiles = {at: lake() if vector else picture() for at in tiles_round_the_base()}
    path = write_mbtiles(tmp_path / "farm.mbtiles", tiles, attribution=credit)
    page = window(browser, station.url)
    open_file(page, path.name, path.read_bytes())
    page.wait_for_selector(".leaflet-tile-loaded")
    assert "<img src=x onerror=alert(1)> ours" in page.inner_text(".leaflet-control-attribution")
    shown = lambda: Image.open(io.BytesIO(page.screenshot())).convert("RGB").getpixel((860, 330))  # noqa: E731
    wanted = (180, 212, 236) if vector else (128, 128, 0)
    assert any(page.wait_for_timeout(100) or shown() == wanted for _ in range(50))
    assert page.locator("img[onerror]").count() == 0 and page.faults == []


def test_a_folder_is_replayed_with_its_names_as_text(browser, station, tmp_path):
    plan = plan_along(
        yard(name=MARKUP, sites=[place(40, 0, name=MARKUP)]), ("base", MARKUP, "base")
    )
    flight = Flight(plan, journal=str(tmp_path / "flight")).start()
    flight.complete()
    flight.bridge.close()
    page = window(browser, f"{station.url}#replay")
    with page.expect_file_chooser() as chooser:
        page.click("#folder")
    chooser.value.set_files(tmp_path / "flight")
    page.click("#events :text('flying to')")
    page.wait_for_selector(".phase:text-is('flying')")
    for part in (".name", "#events", ".doing", ".course"):
        assert MARKUP in page.text_content(part)
    assert page.locator("img[onerror]").count() == 0 and page.faults == []


def test_an_export_asks_for_the_autopilot_and_tells_the_charge_to_take_off_with(browser, station):
    station.open(json.dumps(mission_document(sites=[place(40, 0, name="gate", heading_deg=90)])))
    station.until(lambda state: state["planning"]["stage"] == "done" and state["plan"])
    page = window(browser, station.url)
    page.click("#exports summary")
    page.click("[data-download=qgc]")
    with page.expect_download() as download:
        page.click("dialog .primary")
    items = json.loads(download.value.path().read_text())["mission"]["items"]
    assert 115 in [item["command"] for item in items]  # ArduPilot's turn
    page.wait_for_selector("dialog :text('take off with')")
    assert "erases the vehicle's own" in page.inner_text("dialog")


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
    program = processes.dronetour("station", mission, "--port", "0", stderr=subprocess.DEVNULL)
    station = Client(int(re.search(r":(\d+)/", program.stdout.readline())[1]))
    station.edit("set", "name", "edited")
    page = window(browser, station.url)
    page.click("[data-tab=live]")
    page.wait_for_selector("#flight .open:has-text('Planner'):has-text('ros2 launch')")
    page.screenshot(path=tmp_path / "alone.png")
    processes.node("planner", mission=mission)
    processes.node("mavlink_bridge", connect=f"udpin:127.0.0.1:{port}")
    page.wait_for_selector("#flight .open:has-text('no heartbeat from drone1')")
    page.wait_for_selector(".drone .open:has-text('GPS'):has-text('unknown')")
    page.screenshot(path=tmp_path / "unlinked.png")
    processes.simulator(mission, port, "--speedup", "20")
    page.wait_for_selector(".drone .passed:has-text('3D fix, 14 satellites')")
    page.wait_for_selector(".drone .open:has-text('FS_GCS_ENABLE')")
    page.wait_for_selector("#start:enabled")
    page.screenshot(path=tmp_path / "ready.png")
    page.set_viewport_size({"width": 1366, "height": 400})
    page.click("#start")
    assert page.get_by_text("Real aircraft will arm").bounding_box()["y"] > 0
    assert "LIVE" in page.inner_text("header")
    assert "hold held" in page.inner_text("dialog")
    assert "not the mission now under Plan" in page.inner_text("dialog")
    page.keyboard.press("Enter")  # the default is Cancel
    page.set_viewport_size({"width": 1366, "height": 768})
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
    page.wait_for_selector(".course:has-text('Waypoint')")
    page.screenshot(path=tmp_path / "flying.png")
    station.edit("set", "altitude_m", 77)
    assert "altitude_m: cannot change" in station.command("live", "send")["message"]
    page.click("[data-tab=plan]")
    page.click("#send")
    page.wait_for_selector("dialog :text('Changes altitude_m.')")
    page.keyboard.press("Enter")
    page.click("[data-tab=live]")
    page.click(".adopt")
    page.wait_for_selector(".adopt", state="detached")
    assert station.document["altitude_m"] != 77
    page.click(".drone button:text-is('Land here')")
    assert "knows nothing of the ground" in page.inner_text("dialog")
    page.keyboard.press("Enter")
    page.click(".drone button:text-is('Return')")
    page.click("dialog .danger")
    page.wait_for_selector(".doing:text-is('Called back, and landed on base')")
    page.click("#start")
    assert re.search(r"drone1 holds \d\d%, and these figures begin at", page.inner_text("dialog"))
    page.keyboard.press("Enter")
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
