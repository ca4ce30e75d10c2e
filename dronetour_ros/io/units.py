"""The units that other people's files use, in SI."""

FOOT_M, NAUTICAL_MILE_M = 0.3048, 1852.0
KMH_MPS, MPH_MPS, KNOT_MPS = 1 / 3.6, 0.44704, NAUTICAL_MILE_M / 3600
# By their names, in lower case and with only their letters.
SPEEDS_MPS = {"ms": 1.0, "mps": 1.0, "kmh": KMH_MPS, "kph": KMH_MPS, "mph": MPH_MPS} | (
    dict.fromkeys(("kt", "kts", "kn", "knots"), KNOT_MPS)
)
