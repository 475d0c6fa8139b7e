"""Linear algebra over GF(2), Pauli operators and Clifford gates."""
