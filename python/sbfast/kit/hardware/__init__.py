"""The brackets of a design as parts that can be made, and the screws that join them."""
