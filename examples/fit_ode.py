"""Fits the four rates of a predator-prey model to noisy counts.

A local fit from a poor guess locks on to the wrong period. Here the rates are known only to lie
between 0.05 and 2, and the residuals let `auto` try many starts within its budget.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import odeint

import pyde

YEARS = np.linspace(0, 15, 31)
START = (10.0, 5.0)  # prey, predators
TRUE = {"birth": 1.1, "predation": 0.4, "death": 0.4, "conversion": 0.1}


def populations(rates: dict[str, float], years: np.ndarray = YEARS) -> np.ndarray:
    def growth(logs: np.ndarray, t: float) -> tuple[float, float]:
        prey, predators = np.exp(logs)  # logarithms stay smooth when a species nearly dies out
        return (
            rates["birth"] - rates["predation"] * predators,
            rates["conversion"] * prey - rates["death"],
        )

    return np.exp(odeint(growth, np.log(START), years, mxstep=5000))


counts = populations(TRUE) + np.random.default_rng(0).normal(0, 0.3, (len(YEARS), 2))

fit = pyde.optimize(
    lambda rates: populations(rates) - counts,
    dict.fromkeys(TRUE, pyde.Log(0.05, 2)),
    residuals=True,
    method="auto",
    max_evals=8000,
    seed=1,
)
for name, rate in fit.params.items():
    print(f"{name}: {rate:.3f} (true: {TRUE[name]})")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
fine = np.linspace(0, YEARS[-1], 300)
left.plot(fine, populations(fit.params, fine), label=["Prey", "Predators"])
left.set_prop_cycle(None)
left.plot(YEARS, counts, ".")
left.set(xlabel="Years", ylabel="Count")
left.legend()
fit.history.plot(right).set_xscale("log")
figure.savefig("fit_ode.png")
