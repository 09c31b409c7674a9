"""From the text of an S2MPJ definition, or from a formula, to a `Structure`."""
