"""From media files to zone levels, and from zone light to what a viewer sees."""
