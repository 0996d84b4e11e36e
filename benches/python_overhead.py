"""What a call from Python costs beyond the work itself.

The whole call on a 2 x 2 matrix, Rust's share included, bounds that from above.
"""

import timeit

import numpy as np

import hamkrylov

operator, b = hamkrylov.Operator([[0, 1], [-1, 0]]), np.array([1.0, 0.0])
seconds = min(timeit.repeat(lambda: hamkrylov.expv(0.5, operator, b), number=2000, repeat=9)) / 2000
print(f"at most {1e6 * seconds:.1f} µs a call")
