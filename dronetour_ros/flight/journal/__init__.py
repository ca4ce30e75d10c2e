"""The flight journal, from which a restarted bridge carries on."""
