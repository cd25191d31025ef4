"""One policy at a time: the derivation of a stored reserve, and a quotation."""
