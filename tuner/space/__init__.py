"""Parameter spaces: the parameters, the conditions between them, and forbidden combinations.

A search works in the unit cube, which has an axis from 0 to 1 for each parameter that is not fixed.
`Space` converts between points of that cube and configurations.
"""
