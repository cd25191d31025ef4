"""Evaluates any list of exits and payments for many policies at once. It names none of them."""
