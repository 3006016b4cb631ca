"""Explanations of why a case is infeasible, and the marginal values of its limits."""
