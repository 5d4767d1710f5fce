"""The lightest two-bar truss that neither yields, buckles nor sags, in the best of three metals.

One analysis gives the mass and the three limits together, so they are outputs. Tubes come in whole
millimetres of wall, and the metals have no order.
"""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import pyde

LOAD, HALF_SPAN, MOST_SAG = 150e3, 0.75, 8e-3  # N, m, m
METALS = {  # stiffness in Pa, allowed stress in Pa, density in kg/m^3
    "steel": (210e9, 350e6, 7850),
    "aluminium": (70e9, 200e6, 2700),
    "magnesium": (45e9, 100e6, 1800),
}
LIMITS = ("Yield", "Buckling", "Sag")


def analyse(design: dict[str, Any]) -> tuple[float, list[float]]:
    """The mass, and the share of each limit that is used."""
    stiffness, allowed, density = METALS[design["metal"]]
    height, diameter, wall = design["height"], design["diameter"], design["wall_mm"] / 1000
    length, area = np.hypot(HALF_SPAN, height), np.pi * diameter * wall
    stress = LOAD * length / (2 * height * area)
    buckling = np.pi**2 * stiffness * (diameter**2 + wall**2) / (8 * length**2)
    sag = stress * length**2 / (stiffness * height)
    return 2 * density * area * length, [stress / allowed, stress / buckling, sag / MOST_SAG]


space = {
    "metal": pyde.Choice(*METALS),
    "wall_mm": pyde.Integer(2, 8),
    "height": (0.2, 2.0),
    "diameter": (0.02, 0.2),
}
best = pyde.optimize(
    analyse,
    space,
    output_bounds=[(None, 1)] * 3,
    method="auto",
    max_evals=2000,
    record=True,
    seed=1,
)
print(f"{best.fun:.3f} kg, feasible: {best.success}, {best.params}")

table = best.evaluations
sound = table[table.filter(like="output").max(axis=1) <= 1]
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
for metal, rows in sound.groupby("metal"):
    left.semilogy(rows["height"], rows["value"], ".", markersize=4, label=metal)
left.set(xlabel="Height (m)", ylabel="Mass (kg)", title="Sound designs that were tried")
left.yaxis.set_major_formatter("{x:g}")
left.legend()
right.bar(LIMITS, 100 * best.outputs)
right.set(ylabel="Used (%)", title="The limits of the lightest")
figure.savefig("design_truss.png")
