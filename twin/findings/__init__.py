"""A finding's shape, identity, episodes and digest."""
