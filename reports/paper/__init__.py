"""The comparison with Wang et al. (2014): published figures, claims, Tables 3 and 4."""
