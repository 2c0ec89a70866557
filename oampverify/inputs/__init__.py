"""Expressions, numbers and files as users write them."""
