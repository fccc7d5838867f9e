"""Plates, spacers, pins and pulleys: where they have room, and how stout they must be."""
