"""What each runtime provides: the only code that touches hardware modules."""
