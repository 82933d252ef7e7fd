"""A conical horn lined with a printed metasurface, after Sozio et al., IEEE Trans. AP 68(5), 2020.

Lengths are in mm, time goes as exp(+jωt), and H and all immittances are normalised to free space.
r is the slant distance from the cone's vertex, and θ the angle from its axis.
"""
