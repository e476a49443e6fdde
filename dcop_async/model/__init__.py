"""Variables, constraints, cost tables, and what one agent may know of them."""
