"""Equation (4): parameters, vector field, Jacobian and compiled integrator."""
