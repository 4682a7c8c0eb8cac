"""Words for the parts of a status: each module has `status_lines`, giving lines by title."""
