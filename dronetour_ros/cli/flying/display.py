"""A flight in the terminal: live progress, then planned against flown."""

from __future__ import annotations

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from dronetour_ros.exporting.cover import percent
from dronetour_ros.flight.core.status import Progress
from dronetour_ros.mission.plan import Plan, duration

_REMINDER_S = 600.0  # of vehicle time between plain lines that tell nothing new


def _percent(soc: float | None) -> str:
    return "?" if soc is None else f"{soc:.0%}"


class Display:
    """The terminal's view of a flight.

    A line for each event, and on a terminal a panel below them that keeps updating.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._console = Console(markup=False, highlight=False, emoji=False)
        self._live = Live(console=self._console, auto_refresh=False, transient=True)
        self._last: dict[str | None, tuple[Progress, float | None]] = {}
        self._said_s = 0.0

    def __enter__(self) -> Display:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def say(self, text: str) -> None:
        self._console.print(text, soft_wrap=True)

    def show(self, progress: Progress, predicted_w: float | None) -> None:
        last, _ = self._last.get(progress.drone, (None, None))
        self._last[progress.drone] = progress, predicted_w
        lines = [
            f"presumed {name}: not seen" if name in progress.presumed else f"visited {name}"
            for name in progress.visited[len(last.visited) if last else 0 :]
        ]
        lines += [f"warning: {w}" for w in progress.warnings if not last or w not in last.warnings]
        if progress.reason and (not last or progress.reason != last.reason):
            lines.append(f"change of plan: {progress.reason}")
        overdue = not self._live.is_started and progress.elapsed_s - self._said_s > _REMINDER_S
        if not last or progress.message != last.message or overdue:
            lines.append(progress.message)
        for line in lines:
            self._said_s = progress.elapsed_s
            when = f"{duration(progress.elapsed_s)}  {self._name(progress)}"
            self.say(f"{when}{_percent(progress.soc):>4}  {line}")
        if self._live.is_started:
            self._live.update(
                Group(*(self._panel(*last) for last in self._last.values())), refresh=True
            )

    def _name(self, progress: Progress) -> str:
        return f"{progress.drone}  " if len(self._plan.routes) > 1 else ""

    def _panel(self, progress: Progress, predicted_w: float | None) -> Table:
        def row(label: str, share: float, text: str, colour: str) -> None:
            bar = ProgressBar(
                1.0, min(share, 1.0), 30, complete_style=colour, finished_style=colour
            )
            panel.add_row(self._name(progress) + label, bar, Text(text))

        panel, total_s = Table.grid(padding=(0, 2)), self._plan.total_time_s
        panel.add_row()
        elapsed = f"{duration(progress.elapsed_s)} of {duration(total_s)}"
        row("time", progress.elapsed_s / max(total_s, 1.0), elapsed, "blue")
        sites = f"{len(progress.visited)} of {progress.sites}"
        sortie = f"sortie {progress.sortie} of {progress.sorties}"
        if progress.sites or progress.cover is None:
            share = len(progress.visited) / max(progress.sites, 1)
            row("sites", share, f"{sites}, {sortie}", "blue")
        if progress.cover is not None:
            row("cover", progress.cover, f"{percent(progress.cover)}, {sortie}", "blue")
        charge = _percent(progress.soc)
        if progress.armed and predicted_w is not None and progress.height_m is not None:
            charge += f", {predicted_w:.0f} W predicted, {progress.height_m:.0f} m up"
        low = (progress.soc or 0.0) < self._plan.mission.min_soc
        row("charge", progress.soc or 0.0, charge, "red" if low else "green")
        return panel


def print_comparison(plan: Plan, flown: Progress) -> None:
    lowest_soc = min(stop.soc_arrive for route in plan.routes for stop in route.stops)
    energy = "unknown" if flown.energy_wh is None else f"{flown.energy_wh:.1f} Wh"
    lowest = "unknown" if flown.lowest_soc is None else f"{flown.lowest_soc:.1%}"
    rows = [
        ("", "planned", "flown"),
        ("time", duration(plan.total_time_s), duration(flown.elapsed_s)),
        ("energy", f"{plan.energy_wh:.1f} Wh", energy),
        ("lowest charge", f"{lowest_soc:.1%}", lowest),
    ]
    if plan.mission.sites:
        rows.append(("sites", str(flown.sites), str(len(flown.visited))))
    if plan.passes:
        rows += ("passes", "100.0%", percent(flown.cover)), ("photographs", "", str(flown.photos))
    if flown.presumed:
        rows.append(("only presumed", "", str(len(flown.presumed))))
    print()
    for label, planned, measured in rows:
        print(f"{label:<14}{planned:>12}{measured:>12}")
    if flown.lowest_soc is not None and flown.lowest_soc < plan.mission.min_soc:
        print(f"The charge fell below the floor of {plan.mission.min_soc:.0%}.")
