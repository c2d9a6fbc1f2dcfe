"""Any movement in the joints of the whole leg: cycles, angles, moments and powers. `gait` is the one for walking."""
