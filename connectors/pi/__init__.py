"""AVEVA PI, through the PI Web API. Only GET is ever sent."""
