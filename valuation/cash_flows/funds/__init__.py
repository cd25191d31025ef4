"""Unit-linked policies in the monthly model. docs/unit-linked.md says the same in words."""
