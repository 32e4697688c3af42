"""The traffic study: its passes, what it counts, and the collision formula."""
