"""Parameters to colony: the simulator."""
