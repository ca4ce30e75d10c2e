"""Files and addresses as people write them, whatever they hold."""
