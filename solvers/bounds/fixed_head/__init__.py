"""The proofs for units whose head and suction state are given."""
