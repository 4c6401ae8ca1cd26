"""Reference points, control rules, equilibria and projections."""
