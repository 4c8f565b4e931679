"""A pollutant in a lake, which breaks down at a rate that saturates. It is a function and a program."""

import sys

from scipy.integrate import solve_ivp


def concentration(inflow, decay):
    """The concentration after ten days, in mg/l."""

    def change(day, c):
        return inflow - decay * c / (1 + c) - 0.1 * c

    return float(solve_ivp(change, (0, 10), [0.0], rtol=1e-8, atol=1e-10).y[0, -1])


if __name__ == "__main__":
    print(repr(concentration(*map(float, sys.argv[1:]))))
