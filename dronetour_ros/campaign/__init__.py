"""Many seeded missions with faults, flown in process and judged by the simulator's truth."""
