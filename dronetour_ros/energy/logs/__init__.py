"""Flight logs of every format, read into one kind of `Flight`."""
