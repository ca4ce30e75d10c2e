"""The units that other people's files use, in SI."""

FOOT_M, NAUTICAL_MILE_M = 0.3048, 1852.0
KMH_MPS, MPH_MPS, KNOT_MPS = 1 / 3.6, 0.44704, NAUTICAL_MILE_M / 3600
