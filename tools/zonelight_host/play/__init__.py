"""Shows a film in mpv, and keeps the light to its clock."""
