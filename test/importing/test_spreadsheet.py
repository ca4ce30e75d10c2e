import pytest

from support.imports import read, refusal, said, spots, zipped

SITES = [{"name": "#1", "lat": 48.5, "lon": -11.25}, {"name": "Tür", "lat": 48.51, "lon": -11.2}]
CLEAN = "name,lat,lon\n#1,48.5,-11.25\nTür,48.51,-11.2\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        "sep=;\nMasts, north side\n\n" + CLEAN.replace(",", ";").replace(".", ",") + ";;\n",
        CLEAN.replace("\n#", "\n,deg,deg\n# checked in May\n#") + "Total,97.01,-22.45\n",
        'Longitude (°),Latitude (°),Site name\n"-11,25","48,5",#1\n"-11,2","48,51",Tür',
        "name;Lat (d m s);Lon (d m s)\n#1;48 30 0;-11 15 0\nTür;48°30'36\";11°12'W",
        "name,Lat N,Long W\n#1,48.5,11.25\nTür,48.51,11.2",
        "name,lat,,lon,\n#1,48.5,N,11.25,W\nTür,48.51,N,11.2,W",
        "name,lat,lon,E/W\n#1,48.5,11.25,W\nTür,48.51,11.2,West",
        "X,Y,id\n-11.25,48.5,#1\n-11.2,48.51,Tür",
    ],
)
def test_a_table_reads_the_same_however_it_is_saved(content):
    assert read(content).sites == SITES


def test_a_code_page_is_assumed_or_named_and_leaves_utf8_alone():
    assert read(CLEAN.encode("cp1252")).sites == SITES
    assert "--encoding" in refusal(CLEAN.encode() + b"\x81")
    assert "unknown" in refusal(CLEAN.encode("cp1252"), encoding="nonsense")
    assert read(CLEAN.encode("cp1252"), encoding="cp1252").sites == SITES
    assert read(CLEAN, encoding="cp1252").sites == SITES


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("48.5,11.25\n48.6,11.3\n", "which is which"),
        ("lat,lon\n48,5,11,25\n", "line 2 has 4 cells"),
        ("lat,lon\n48,11\n151.2,-33.8\n", "line 3: latitude 151.2 is beyond 90°"),
        ("lat,lon\n48,\n", "no longitude"),
        ("lat,lon\n48,11\n#REF!,11\n", "line 3"),
        ("lat,lon,latitude\n48,11,47\n", "several columns"),
        ("Lat D,Lat M,Lat S,Lon D,Lon M,Lon S\n48,30,10,11,15,10\n", "several columns"),
        ("lat;lon;hover_s\n48;11;1.200\n", "thousands mark"),
        (zipped({"xl/workbook.xml": "<workbook/>"}), "Save the sheet as CSV"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "Save the sheet as CSV"),
        ("", "is empty"),
        ("base: {lat: 48, lon: 11}\nsites: []\n", "already a mission"),
    ],
)
def test_what_is_ambiguous_is_named(content, cause):
    assert cause in refusal(content)


def test_what_is_not_taken_is_said():
    found = read("name,lat,lon,Altitude\nmast,48,11,620\nnot yet found,,,\nno fix,0,0,\n")
    assert (spots(found.sites), found.altitude_m) == ([(48, 11)], None)
    for words in ("line 3", "0°, 0°", "Columns not used: Altitude", "heights are not used"):
        assert words in said(found)


def test_litchi_in_feet():
    found = read(
        "latitude,longitude,altitude(ft),actiontype1,actionparam1,actiontype2,actionparam2,"
        "altitudemode,speed(m/s),poi_latitude,poi_longitude\n"
        "48,11,200,0,1500,0,2000,0,0,47,10\n"
        "48.001,11,100,5,-90,-1,0,0,4,47,10\n"
    )
    assert spots(found.sites) == [(48, 11), (48.001, 11)]
    assert [site.get("hover_s") for site in found.sites] == [3.5, None]
    assert (found.altitude_m, found.speed_mps) == (60.96, 4)
    assert "in feet" in said(found)
    assert "will reorder" in said(found)
