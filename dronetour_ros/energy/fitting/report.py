"""A fit as one HTML page: measured against predicted, and what the model says of speed."""

from __future__ import annotations

import io
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from dronetour_ros.energy.evidence import margin_for
from dronetour_ros.energy.fitting.fit import Fit
from dronetour_ros.energy.fitting.samples import predicted_w, predicted_wh, samples
from dronetour_ros.energy.models.power import power_model
from dronetour_ros.io import html
from dronetour_ros.mission.drone import Errors

_MEASURED, _PREDICTED = "#8a94a0", "#1565c0"
_MOST_POINTS = 2000


def verdict(fit: Fit) -> list[str]:
    """The fit's error, in sentences."""

    def error(errors: Errors | None, how: str) -> list[str]:
        return [f"{errors.mean_abs:.1%} {how} ({errors.flights} flights)"] if errors else []

    lines, found = [], fit.drone.evidence
    for kind, each in fit.tried.items():
        parts = error(each.as_flown, "as flown") + error(each.as_planned, "as planned")
        if parts:
            lines.append(f"{kind}: mean error of a left-out flight's energy {', '.join(parts)}.")
    lines.append(f"Kept {fit.drone.power_model.kind}, fitted on {len(fit.flights)} flight(s).")
    if found and found.as_flown:
        lines.append(f"`confidence: 0.95` in a mission adds {margin_for(found, 0.95):.1%} energy.")
    return lines


def report_html(fit: Fit, left_out: list[str]) -> str:
    drones = fit.unseen or [fit.drone] * len(fit.flights)
    measured_wh = np.array([flight.measured_wh for flight in fit.flights])
    modelled_wh = np.array(list(map(predicted_wh, drones, fit.flights)))
    rows = [
        (flight.name, f"{real:.2f}", f"{modelled:.2f}", f"{modelled / real - 1:+.1%}")
        for flight, real, modelled in zip(fit.flights, measured_wh, modelled_wh, strict=True)
    ]
    how = "a fit that did not see it" if fit.unseen else "the fit on it"
    return html.page(
        f"Power model of {fit.drone.name}",
        html.listed("Warnings", fit.warnings),
        html.listed("Result", verdict(fit)),
        html.listed("Assumed", fit.assumptions),
        html.listed("Logs not used", left_out),
        html.heading(f"Each flight, as predicted by {how}"),
        html.image(_picture(fit, measured_wh, modelled_wh), "Measured against predicted power"),
        html.table(("flight", "measured Wh", "predicted Wh", "error"), rows),
    )


def _picture(fit: Fit, measured_wh: np.ndarray, modelled_wh: np.ndarray) -> bytes:
    figure = Figure(figsize=(10, 8))
    figure.subplots_adjust(0.07, 0.07, 0.98, 0.95, 0.2, 0.5)
    grid = figure.add_gridspec(3, 2, height_ratios=(1.5, 1, 1))
    energies, speeds = figure.add_subplot(grid[0, 0]), figure.add_subplot(grid[0, 1])
    energies.axline((measured_wh[0], measured_wh[0]), slope=1, color=_MEASURED, linewidth=1)
    energies.plot(measured_wh, modelled_wh, "o", color=_PREDICTED, markersize=4)
    energies.set(xlabel="measured (Wh)", ylabel="predicted (Wh)", title="Energy of each flight")
    speeds_mps = np.linspace(0, fit.drone.max_speed_mps, 40)
    for payload_kg in sorted({0.0, fit.drone.max_payload_kg}):
        level_w = power_model(fit.drone, payload_kg).power_w(
            np.outer(speeds_mps, (1, 0, 0)), np.zeros(3), np.zeros(3)
        )
        speeds.plot(speeds_mps, level_w, label=f"{payload_kg:g} kg payload")
    speeds.set(xlabel="speed (m/s)", ylabel="power (W)", title="Level flight in calm air", ylim=0)
    speeds.legend(frameon=False, loc="lower left")
    ranked = np.argsort(np.abs(modelled_wh / measured_wh - 1))
    for row, word, index in ((1, "Typical", ranked[len(ranked) // 2]), (2, "Worst", ranked[-1])):
        flight, axes = fit.flights[index], figure.add_subplot(grid[row, :])
        shown = slice(None, None, 1 + len(flight.time_s) // _MOST_POINTS)
        time_s = flight.time_s[shown] - flight.time_s[0]
        modelled_w = predicted_w(fit.unseen[index] if fit.unseen else fit.drone, flight)
        axes.plot(time_s, samples(flight).power_w[shown], _MEASURED, lw=1, label="measured")
        axes.plot(time_s, modelled_w[shown], _PREDICTED, lw=1, label="predicted")
        axes.set(xlabel="time (s)", ylabel="power (W)", ylim=0)
        axes.set_title(f"{word} flight: {Path(flight.name).name}".replace("$", r"\$"))
        axes.legend(frameon=False, loc="lower center", ncol=2)
    figure.savefig(picture := io.BytesIO(), format="png", dpi=100)
    return picture.getvalue()
