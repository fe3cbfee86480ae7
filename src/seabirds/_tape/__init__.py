"""The tape: a model's density and gradient, with nothing to compile.

A sampler needs the log density and its gradient some 100,000 times. PyMC
compiles each model to machine code for that, which takes longer than sampling
a small one. We write the calculation down once instead, as a list of steps on
single numbers. For ``log(a * b + 1)`` the list is::

    place   0   1   2   3   4                  5
    step    0   1   a   b   DOT(2, 3, 1, 1)    LOG(4)

One routine runs any such list forwards, and notes each step's derivative by
its arguments. It then goes backwards by the chain rule, adding up how much
each place moves the result. This is reverse-mode automatic differentiation
(Griewank and Walther 2008, *Evaluating Derivatives*, second edition, SIAM).
The steps are data, so numba compiles that routine once and keeps it.

The files, in the order in which to read them:

``record``
    Stand-in numbers, whose arithmetic adds steps to a tape.
``replay``
    The routine that runs a tape, forwards and backwards.
``process``
    The stricter stand-ins on which `ipm` runs a user's own Python function.
``ops``
    A likelihood's kernel, or a whole tape, as one step of a PyTensor graph.
``graph``
    Each step of a PyTensor graph, done on stand-ins.
``taped``
    A PyMC model as two tapes, and their check against PyTensor.
``model``
    The choice between the tape and PyMC's compiler, and new data for either.
``private``
    Whatever nutpie and PyTensor do not promise to keep.

Three rules keep the answer PyMC's:

1. **The arithmetic is PyTensor's**, after its own stabilising rewrites, in its
   order. To multiply out ``(x - 2) / 10`` would turn a probability of 1 into
   1 + 2e-16, which is impossible. Only the last sum, that of the log density,
   is rearranged, since nothing is made from it.
2. **The tape is not trusted.** Its density, gradient and stored values must
   match PyTensor's own at five points from near to far before sampling, and at
   some of the draws after. Each gets the slack that rounding could explain.
3. **Any doubt leads to PyMC's route**, with a warning that gives the cause: a
   step that the tape lacks, a mismatch, or a library that has changed. Long
   arrays take that route without a warning, since there it is the quicker.

To add a function of one number, give it a kind and its derivative in `replay`,
a rule in `graph`, and a place in ``tests/tape/test_random_models.py``.
"""
