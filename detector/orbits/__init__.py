"""Where satellites are: element sets and ephemerides, as Earth-fixed states."""
