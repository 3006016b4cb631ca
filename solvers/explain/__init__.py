"""Why a case is infeasible, in the user's units."""
