"""The severity of the feed water: blooms and seasons."""
