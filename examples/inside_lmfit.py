"""Uses pyde as lmfit's method, where lmfit's own local fit finds the wrong frequency."""

import lmfit
import matplotlib.pyplot as plt
import numpy as np

import pyde

t = np.linspace(0, 10, 150)


def wave(p: lmfit.Parameters) -> np.ndarray:
    return p["amplitude"] * np.exp(-p["decay"] * t) * np.cos(p["frequency"] * t)


true = lmfit.create_params(amplitude=2, decay=0.05, frequency=7)
data = wave(true) + np.random.default_rng(0).normal(0, 0.1, t.size)

guess = lmfit.create_params(
    amplitude={"value": 1, "min": 0, "max": 5},
    decay={"value": 0.1, "min": 0, "max": 0.3},
    frequency={"value": 2, "min": 0, "max": 20},
)
fitter = lmfit.Minimizer(lambda p: wave(p) - data, guess)
local = fitter.leastsq()

# lmfit shows a method each bounded parameter as an angle.
angles = [(-np.pi / 2, np.pi / 2)] * len(guess)
found = fitter.scalar_minimize(pyde.scipy_method, bounds=angles, options={"rng": 1})
best = fitter.leastsq(found.params)  # which adds the uncertainties
print(lmfit.fit_report(best))

figure, ax = plt.subplots(figsize=(9, 3.2), layout="constrained")
ax.plot(t, data, "k.", markersize=4, label="Data")
ax.plot(t, wave(best.params), label="With pyde")
ax.plot(t, wave(local.params), label="A local fit alone")
ax.set(xlabel="Time", ylabel="Signal")
ax.legend()
figure.savefig("inside_lmfit.png")
