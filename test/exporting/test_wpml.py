import io
import zipfile
from xml.etree.ElementTree import fromstring

import pytest

from dronetour_ros import InputError, plan
from dronetour_ros.exporting.formats import export

from support.flights import place, yard

NAME = "<a>&]]>"
CONFIG = "flyToWaylineMode finishAction exitOnRCLost takeOffSecurityHeight globalTransitionalSpeed"
EVERYWHERE = f"{CONFIG} droneEnumValue payloadEnumValue templateId autoFlightSpeed index"
EVERYWHERE += " waypointSpeed waypointHeadingPathMode waypointTurnMode useStraightLine"
EVERYWHERE += " fileSuffix payloadLensIndex useGlobalPayloadLensIndex"
REQUIRED = {
    "template.kml": "templateType coordinateMode heightMode globalHeight gimbalPitchMode height "
    "globalWaypointTurnMode globalUseStraightLine ellipsoidHeight useGlobalHeight",
    "waylines.wpml": "globalRTHHeight waylineId executeHeightMode executeHeight",
}


@pytest.fixture(scope="module")
def planned():
    site = place(0, 60, name=NAME, altitude_m=8, heading_deg=300, photo=True)
    return plan(yard(name=NAME, sites=[site], stations=[], altitude_m=25), iterations=20)


def test_a_route_has_what_the_specification_requires_and_no_name(planned):
    (data,) = export(planned, "wpml", "m30").values()
    for name, tags in REQUIRED.items():
        root = fromstring(zipfile.ZipFile(io.BytesIO(data)).read(f"wpmz/{name}"))
        assert [
            t for t in f"{EVERYWHERE} {tags}".split() if not root.findtext(f".//{{*}}{t}")
        ] == []
        assert NAME not in "".join(root.itertext())
    heights_m = [float(each.text) for each in root.iterfind(".//{*}executeHeight")]
    assert heights_m == [25, 25, 8, 25, 25]
    turn = [root.findtext(f".//{{*}}aircraft{what}") for what in ("Heading", "PathMode")]
    assert turn == ["-60", "counterClockwise"]


def test_an_aircraft_of_dji_fly_is_refused(planned):
    with pytest.raises(InputError, match="DJI Fly"):
        export(planned, "wpml", "mini4")
