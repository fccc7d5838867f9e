"""The search under the rules of clearance, for `fit`, `design` and `study`. Start at stages.py."""
