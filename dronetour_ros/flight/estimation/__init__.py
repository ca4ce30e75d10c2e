"""What telemetry shows: state of charge, consumption, visits, and the energy to go."""
