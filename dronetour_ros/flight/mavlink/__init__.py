"""MAVLink itself: encoding, signing, transport, retries, logs, and mission and fence items."""
