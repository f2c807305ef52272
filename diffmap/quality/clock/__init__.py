"""Wrong clocks: finding them from dawn and dusk, and correcting them."""
