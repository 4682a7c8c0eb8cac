"""Ways to run the firmware with no hardware."""
