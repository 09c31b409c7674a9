"""Our own methods as a `method=` for `scipy.optimize.minimize`, in place of L-BFGS-B."""
