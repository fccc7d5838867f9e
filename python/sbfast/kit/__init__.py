"""A design as a folder to build from: parts, templates, an order sheet, models and a page."""
