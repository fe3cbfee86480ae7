"""Reverse-mode automatic differentiation, with nothing to compile per model.

`tape` records a calculation as a list of steps, and `replay` runs any such
list forwards for its value and backwards for its gradient. The steps are data,
so numba compiles `replay` once. See Griewank and Walther (2008), *Evaluating
Derivatives*, second edition, SIAM.
"""
