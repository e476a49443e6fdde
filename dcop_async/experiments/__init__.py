"""Many runs at once: grids, the processes that run them, and their statistics."""
