"""Why a network is infeasible: the least that must give way, and the limits that bind then."""
