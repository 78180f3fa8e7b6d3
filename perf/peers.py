"""Equation (4) for two strategies, as a user of diffrax would write it."""

import diffrax
import jax

jax.config.update("jax_enable_x64", True)


def diffrax_solver(rate, duration, tolerance):
    """A jitted function from starts and arguments, each with a batch axis, to the ends."""

    def solve(start, arguments):
        control = diffrax.PIDController(rtol=tolerance, atol=tolerance)
        term, solver = diffrax.ODETerm(lambda _t, z, given: rate(z, given)), diffrax.Tsit5()
        solution = diffrax.diffeqsolve(
            term, solver, 0, duration, None, start, arguments, stepsize_controller=control
        )
        return solution.ys[-1]

    return jax.jit(jax.vmap(solve))
