"""What happens to a burst between a ship's antenna and a satellite's."""
