"""Where a ship's track crosses itself, and the levelling that makes it agree there."""
