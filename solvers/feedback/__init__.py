"""The parts of a controller: the standard tracker, and what it shares with `mpc`."""
