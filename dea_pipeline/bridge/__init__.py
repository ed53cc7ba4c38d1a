"""Bridge matrices, which split each category of consumption among industries.

Follows Fernández-Vázquez and Serrano, "Technology of the preferences: linking consumption expenditures to
value added with minimal information".
"""
