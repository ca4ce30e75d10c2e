"""Other tools' files, written small."""

import io
import json
import zipfile

import pytest

from dronetour_ros.errors import InputError
from dronetour_ros.importing.reading import read_places


def read(content, name="file", **options):
    if isinstance(content, dict):
        content = json.dumps(content)
    return read_places(name, content.encode() if isinstance(content, str) else content, **options)


def refusal(content, name="file", **options):
    with pytest.raises(InputError) as caught:
        read(content, name, **options)
    assert str(caught.value).startswith(f"{name}: ")
    return str(caught.value)


def said(imported):
    return "\n".join(imported.notes)


def spots(entries):
    return [(entry["lat"], entry["lon"]) for entry in entries]


def item(command, *params, lat=0, lon=0, height=0, frame=3):
    values = [*params, *[0] * (4 - len(params)), lat, lon, height]
    return {"type": "SimpleItem", "command": command, "frame": frame, "params": values}


def qgc(*items, **parts):
    mission = {"items": list(items), "plannedHomePosition": [48, 11, 520], "hoverSpeed": 4}
    return {"fileType": "Plan", "mission": mission, **parts}


def waypoints(*items):
    rows = [
        "\t".join(map(str, [index, 0, i["frame"], i["command"], *i["params"], 1]))
        for index, i in enumerate([item(16, lat=48, lon=11, height=520, frame=0), *items])
    ]
    return "\n".join(["QGC WPL 110", *rows, ""])


def kml(*shapes):
    marks = "".join(f"<Placemark>{shape}</Placemark>" for shape in shapes)
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{marks}</Folder></kml>'


def shape(tag, coordinates, mode="clampToGround"):
    inside = f"<altitudeMode>{mode}</altitudeMode><coordinates>{coordinates}</coordinates>"
    return f"<{tag}>{inside}</{tag}>"


def geojson(*features):
    entries = [
        {"type": "Feature", "geometry": {"type": kind, "coordinates": at}, "properties": fields}
        for kind, at, fields in features
    ]
    return {"type": "FeatureCollection", "features": entries}


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
