"""Agents, their inboxes, the router between them, and what is measured on the way."""
