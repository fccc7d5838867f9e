"""Plates, spacers, pins and pulleys: where they find room on a mechanism, and how large they are."""
