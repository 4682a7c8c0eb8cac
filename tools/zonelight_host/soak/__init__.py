"""The soak: random frames, faults and link damage on the virtual board, judged by its light."""
