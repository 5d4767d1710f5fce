"""The reproduction of Rönkkönen, Kukkonen and Price (2005)."""
