"""Flying a plan over MAVLink. Only `link` owns a socket, and nothing here sleeps."""
