"""Published problems of reliability and risk, and others of the same kind, for the scoreboard and the tests.

The formulas and distributions of `PUBLISHED` are facts from the TNO reliability challenge (as collected in OpenTURNS'
otbenchmark), UQTestFuns, the US EPA's exposure equations (with made-up inputs) and the Aralia fault trees. Those of
`OTHERS` are textbook formulas with inputs chosen here. A reference is a closed form, a quadrature or a large sample.
"""

from dataclasses import dataclass, replace

import evidence as ev


def N(mean, sd):
    return {"normal": {"mean": mean, "sd": sd}}


def LN(mean, sd):
    return {"lognormal": {"mean": mean, "sd": sd}}


def U(low, high):
    return {"uniform": [low, high]}


def T(low, mode, high):
    return {"triangular": [low, mode, high]}


def numbered(*inputs):
    return {f"x{i}": each for i, each in enumerate(inputs, 1)}


@dataclass(frozen=True)
class Benchmark:
    """`question` is an event, or the level of a quantile. Inputs are written as in a problem file."""

    model: str
    inputs: dict
    reference: float | None = None
    question: object = None
    dependence: tuple = ()

    @property
    def problem(self):
        return ev.Problem(self.model, self.inputs, self.dependence)

    def ask(self, result):
        if isinstance(self.question, float):
            return result.quantile(self.question)
        return result.probability(ev.below(0) if self.question is None else self.question)

    def with_dependence(self, *statements):
        return replace(self, dependence=statements, reference=None)

    def with_vague_means(self):
        """Each mean known only to a tenth of a standard deviation."""
        return replace(self, inputs={name: _vague(each) for name, each in self.inputs.items()}, reference=None)

    def with_possibilities(self):
        """Every second input a triangular possibility distribution over the middle 99% of its values."""
        changed = {name: _possibility(each) for name, each in list(self.problem.inputs.items())[1::2]}
        return replace(self, inputs=self.inputs | changed, reference=None)


def _vague(spec):
    ((kind, given),) = spec.items()
    if kind == "focal":  # an event of a fault tree
        return {"focal": [[0, 0, 0.97], [0, 1, 0.02], [1, 1, 0.01]]}
    if isinstance(given, list):
        play = (given[-1] - given[0]) / (35 if kind == "uniform" else 45)
        return {kind: [[each - play, each + play] for each in given]}
    centre, spread = next(pair for pair in (("mean", "sd"), ("mu", "sigma"), ("loc", "scale")) if pair[0] in given)
    return {kind: given | {centre: [given[centre] - given[spread] / 10, given[centre] + given[spread] / 10]}}


def _possibility(value):
    return {"possibility": [float(f"{value.quantile(p).lower:.4g}") for p in (0.005, 0.5, 0.995)]}


_OSCILLATOR = "w = sqrt((c1 + c2)/m); g = 3*r - abs(2*F1/(m*w^2)*sin(w*t1/2))"
_SPRINGS = {"m": N(1, 0.05), "c1": N(1, 0.1), "c2": N(0.1, 0.01)}

PUBLISHED = {
    "four-branch": Benchmark(
        "min(3 + 0.1*(x1 - x2)^2 - (x1 + x2)/sqrt(2), 3 + 0.1*(x1 - x2)^2 + (x1 + x2)/sqrt(2),"
        " x1 - x2 + 7/sqrt(2), x2 - x1 + 7/sqrt(2))",
        numbered(N(0, 1), N(0, 1)),
        2.222795e-3,
    ),
    "RP25": Benchmark("max(x1^2 - 8*x2 + 16, -16*x1 + x2 + 32)", numbered(N(0, 1), N(0, 1)), 4.148566e-5),
    "RP77": Benchmark("where(x3 <= 5, x1 - x2 - x3, x3 - x2)", numbered(N(10, 0.5), N(0, 1), N(4, 1)), 2.690844e-7),
    "RP60": Benchmark(
        "min(x1 - x5, max(min(x2 - x5/2, x3 - x5/2, x4 - x5/2), max(x4 - x5, min(x2 - x5, x3 - x5))))",
        numbered(LN(2200, 220), LN(2100, 210), LN(2300, 230), LN(2000, 200), LN(1200, 480)),
        0.04486,
    ),
    "RP91": Benchmark(
        "g1 = (0.847 + 0.96*x2 + 0.986*x3 - 0.216*x4 + 0.077*x2^2 + 0.11*x3^2 + (7/378)*x4^2 - x3*x2"
        " - 0.106*x2*x4 - 0.11*x3*x4)\n"
        "g = min(g1, 84000*x1/sqrt(x3^2 + x4^2 - x3*x4 + 3*x5^2) - 1, 84000*x1/abs(x4) - 1)",
        numbered(N(0.07433, 0.005), N(0.1, 0.01), N(13, 60), N(4751, 48), N(-684, 11)),
        7.02e-4,
    ),
    "RP38": Benchmark(
        "15.59e4 - x1*x2^3/(2*x3^3) * ((x4^2 - 4*x5*x6*x7^2 + x4*(x6 + 4*x5 + 2*x6*x7))/(x4*x5*(x4 + x6 + 2*x6*x7)))",
        numbered(
            N(350, 35), N(50.8, 5.08), N(3.81, 0.381), N(173, 17.3), N(9.38, 0.938), N(33.1, 3.31), N(0.036, 0.0036)
        ),
        8.04e-3,
    ),
    "oscillator": Benchmark(_OSCILLATOR, _SPRINGS | {"r": N(0.5, 0.05), "F1": N(1, 0.2), "t1": N(1, 0.2)}, 0.02863),
    "borehole": Benchmark(
        "2*pi*Tu*(Hu - Hl)/(log(r/rw)*(1 + 2*L*Tu/(log(r/rw)*rw^2*Kw) + Tu/Tl))",
        {"rw": N(0.1, 0.0161812), "r": {"lognormal": {"mu": 7.71, "sigma": 1.0056}}, "Tu": U(63070, 115600)}
        | {"Hu": U(990, 1100), "Tl": U(63.1, 116), "Hl": U(700, 820), "L": U(1120, 1680), "Kw": U(9985, 12045)},
        155.0,
        0.99,
    ),
    "piston": Benchmark(
        "A = P0*S + 19.62*M - k*V0/S; V = S/(2*k)*(sqrt(A^2 + 4*k*P0*V0*Ta/T0) - A)\n"
        "C = 2*pi*sqrt(M/(k + S^2*P0*V0*Ta/(T0*V^2)))",
        {"M": U(30, 60), "S": U(0.005, 0.02), "V0": U(0.002, 0.01), "k": U(1000, 5000)}
        | {"P0": U(90000, 110000), "Ta": U(290, 296), "T0": U(340, 360)},
        0.8490,
        0.99,
    ),
    "exposure": Benchmark(
        "soil = Cs*IRs*1e-6*EF/(BW*365); skin = Cs*SA*AF*ABS*1e-6*EF/(BW*365); water = Cw*IRw*EF/(BW*365)\n"
        "fish = Cw*BCF*IRf*EF/(BW*365); HI = (soil + skin + water + fish)/3e-4",
        {"Cs": LN(40, 30), "IRs": LN(50, 40), "EF": T(180, 345, 365), "BW": LN(70, 14), "SA": LN(5700, 900)}
        | {"AF": LN(0.07, 0.07), "ABS": U(0.01, 0.05), "Cw": LN(0.002, 0.0015), "IRw": LN(1.4, 0.7)}
        | {"BCF": LN(44, 20), "IRf": LN(0.0175, 0.02)},
        0.6795,
        0.95,
    ),
    "fault tree": Benchmark(
        "a = max(e1, e2, e3); b = max(e4, e5, e6, e7); c = min(max(e17, e18), max(e19, e20, e21))\n"
        "d = min(max(e9, e10, e11, c), max(e12, e13)); f = min(max(e17, e18, e21), max(e19, e20))\n"
        "h = min(max(e14, e15, e16, f), max(e22, e23), max(e24, e25))\n"
        "top = min(max(a, d), max(b, h), max(e8, min(max(a, h), max(b, d))))",
        {f"e{i}": {"focal": [[0, 0, 0.98], [1, 1, 0.02]]} for i in range(1, 26)},
        4.5693e-3,
        ev.at_least(1),
    ),
    "damped": Benchmark(
        "wp = sqrt(kp/mp); ws = sqrt(ks/ms); gam = ms/mp; wa = (wp + ws)/2; za = (zp + zs)/2; th = (wp - ws)/wa\n"
        "v = pi*S0/(4*zs*ws^3) * za*zs/(zp*zs*(4*za^2 + th^2) + gam*za^2) * (zp*wp^3 + zs*ws^3)*wp/(4*za*wa^4)\n"
        "g = Fs - 3*ks*sqrt(v)",
        {"mp": LN(1.5, 0.15), "ms": LN(0.01, 0.001), "kp": LN(1, 0.2), "ks": LN(0.01, 0.002), "zp": LN(0.05, 0.02)}
        | {"zs": LN(0.02, 0.01), "S0": LN(100, 10), "Fs": LN(15, 1.5)},
        4.78e-3,
    ),
}

SCHOEBI_AND_SUDRET = Benchmark(
    _OSCILLATOR, _SPRINGS | {"r": N([0.49, 0.51], 0.05), "F1": N([-0.2, 0.2], 0.5), "t1": N([0.95, 1.05], 0.2)}
)


def GUMBEL(loc, scale):
    return {"gumbel": {"loc": loc, "scale": scale}}


OTHERS = {
    "short column": Benchmark(
        "1 - 4*M/(b*h^2*Y) - P^2/(b*h*Y)^2",
        {"M": N(2000, 400), "P": N(500, 100), "Y": LN(5, 0.5), "b": N(8.7, 0.4), "h": N(25, 1)},
    ),
    "shaft": Benchmark(
        "S - 32/(pi*D^3)*sqrt(F^2*L^2/16 + Tq^2)",
        {"S": U(70, 80), "D": N(39, 0.1), "F": GUMBEL(1342, 273), "L": N(400, 0.1), "Tq": N(250000, 35000)},
    ),
    "circuit": Benchmark(
        "V = 12*Rb2/(Rb1 + Rb2); B = beta*(Rc2 + 9)\n"
        "out = (V + 0.74)*B/(B + Rf) + 11.35*Rf/(B + Rf) + 0.74*Rf*B/((B + Rf)*Rc1)",
        {
            "Rb1": U(50, 150),
            "Rb2": U(25, 70),
            "Rf": U(0.5, 3),
            "Rc1": U(1.2, 2.5),
            "Rc2": U(0.25, 1.2),
            "beta": U(50, 300),
        },
        question=0.99,
    ),
    "river": Benchmark(
        "Hd + Cb - Zv - (Q/(B*Ks*sqrt((Zm - Zv)/L)))^0.6",
        {"Q": LN(1300, 700), "Ks": LN(30, 7), "Zv": T(49, 50, 51), "Zm": T(54, 55, 56), "Hd": U(1, 3)}
        | {"Cb": T(55, 55.5, 56), "L": T(4990, 5000, 5010), "B": T(295, 300, 305)},
    ),
    "slope": Benchmark(
        "(c + (gamma*H - 9.81*m*H)*cos(a)^2*tan(phi))/(gamma*H*sin(a)*cos(a)) - 1",
        {"c": LN(12, 3), "gamma": N(19, 1), "H": U(2, 4), "m": U(0, 0.8), "a": N(0.45, 0.03), "phi": LN(0.55, 0.05)},
    ),
    "cantilever": Benchmark(
        "min(R - 600*Y/(w*t^2) - 600*X/(w^2*t), 2.2535 - 4e6/(E*w*t)*sqrt((Y/t^2)^2 + (X/w^2)^2))",
        {
            "R": N(40000, 2000),
            "E": N(2.9e7, 1.45e6),
            "X": N(500, 100),
            "Y": N(1000, 100),
            "w": N(2.5, 0.05),
            "t": N(3.9, 0.05),
        },
    ),
    "steel column": Benchmark(
        "P = P1 + P2 + P3; Eb = pi^2*E*B*D*H^2/(2*7500^2); g = Fs - P*(1/(2*B*D) + F0/(B*D*H)*Eb/(Eb - P))",
        {"Fs": LN(400, 35), "P1": N(5e5, 5e4), "P2": GUMBEL(5.6e5, 7e4), "P3": GUMBEL(5.6e5, 7e4), "B": LN(300, 3)}
        | {"D": LN(20, 2), "H": LN(300, 5), "F0": N(30, 10), "E": LN(210000, 4200)},
    ),
    "wing": Benchmark(
        "0.036*Sw^0.758*Wf^0.0035*(A/cos(L*pi/180)^2)^0.6*q^0.006*l^0.04*(100*tc/cos(L*pi/180))^-0.3*(Nz*Wd)^0.49"
        " + Sw*Wp",
        {"Sw": U(150, 200), "Wf": U(220, 300), "A": U(6, 10), "L": U(-10, 10), "q": U(16, 45), "l": U(0.5, 1)}
        | {"tc": U(0.08, 0.18), "Nz": U(2.5, 6), "Wd": U(1700, 2500), "Wp": U(0.025, 0.08)},
        question=0.99,
    ),
    "concrete beam": Benchmark(
        "As*fy*(d - 0.59*As*fy/(fc*b)) - (G + Q)*L^2/8",
        {"As": N(1500, 45), "fy": LN(500, 35), "d": N(450, 12), "fc": LN(30, 5), "b": N(300, 6), "G": N(25, 2.5)}
        | {"Q": GUMBEL(18, 4), "L": N(6000, 30)},
    ),
    "pipe corrosion": Benchmark(
        "M = sqrt(1 + 0.8*L^2/(D*t)); g = 2*(S + 69)*t/D*(1 - d/t)/(1 - d/(t*M)) - P",
        {"L": LN(200, 30), "D": N(600, 18), "t": N(10, 0.5), "S": LN(423, 28), "d": N(4.5, 0.5), "P": N(8, 0.8)},
    ),
    "plume": Benchmark(
        "sy = a*x^0.9; sz = b*x^0.8; C = Q/(pi*u*sy*sz)*exp(-y^2/(2*sy^2))*exp(-H^2/(2*sz^2))",
        {
            "a": U(0.1, 0.2),
            "b": U(0.1, 0.25),
            "x": U(500, 1500),
            "Q": LN(100, 40),
            "u": LN(4, 1.5),
            "y": N(0, 40),
            "H": T(30, 50, 70),
        },
        question=0.95,
    ),
    "fatigue": Benchmark(
        "2*(a0^(1 - m/2) - ac^(1 - m/2))/((m - 2)*C*(Y*S*sqrt(pi))^m) - 1e6",
        {
            "a0": LN(0.5, 0.2),
            "ac": N(25, 2),
            "m": N(3, 0.03),
            "C": LN(2e-13, 8e-14),
            "Y": N(1.12, 0.05),
            "S": LN(60, 8),
        },
    ),
    "robot arm": Benchmark(
        "u = L1*cos(a) + L2*cos(a + b) + L3*cos(a + b + c)\n"
        "v = L1*sin(a) + L2*sin(a + b) + L3*sin(a + b + c)\nreach = sqrt(u^2 + v^2)",
        {"L1": U(0.5, 1), "L2": U(0.5, 1), "L3": U(0.5, 1), "a": U(0, 1.5), "b": U(0, 2), "c": U(0, 2)},
        question=0.95,
    ),
    "portal frame": Benchmark(
        "min(M1 + 2*M3 + M5 - 5*V, M1 + M2 + M4 + M5 - 5*H, M1 + 2*M3 + 2*M4 + M5 - 5*H - 5*V)",
        {f"M{i}": LN(135, 13.5) for i in range(1, 6)} | {"H": LN(50, 15), "V": LN(40, 12)},
    ),
}
