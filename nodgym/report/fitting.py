"""The tables, the findings and the page of `nodgym fit`."""

from pathlib import Path

import numpy as np
import pandas as pd

from nodgym import _files
from nodgym.fitting import MODELS, Choices, Fit
from nodgym.plots import fitting as plots
from nodgym.report import page
from nodgym.report.wording import listed, with_interval

Table = tuple[list[str], list[list[str]]]

FILES = ("fit.csv", "parameters.csv", "simulated.csv", "fit.json", "report.html")
_MODELS_IN_A_PICTURE = 5


def write(folder: Path, fit: Fit, source: str, model: str | None) -> None:
    *tables, saved, html = (folder / name for name in FILES)
    for path, frame in zip(tables, (fit.table, fit.parameters, fit.simulated), strict=True):
        _files.write_csv(path, frame)
    fit.save(saved, model)
    names = [name for name in MODELS if name in fit.simulated]
    batches = np.array_split(names, -(-len(names) // _MODELS_IN_A_PICTURE))
    page.write(
        html,
        "fitting.html",
        fit=fit,
        source=source,
        findings=findings(fit),
        table=table(fit),
        rates=rates(fit.choices),
        losses=plots.log_losses(fit),
        rounds=[plots.by_round(fit, batch.tolist()) for batch in batches],
        parameters={name: (MODELS[name], _parameters(fit, name)) for name in names},
        settings=fit._settings,
    )


def rates(choices: Choices) -> Table:
    frame = choices.rates()
    rows = [
        [name, *(f"{n:,}" for n in row[:3]), *("-" if pd.isna(s) else f"{s:.2%}" for s in row[3:])]
        for name, *row in frame.to_numpy().tolist()
    ]
    headings = [name.replace("_", " ") for name in frame.columns]
    return [*headings[:6], *(name[:-2] + name[-2:].upper() for name in headings[6:])], rows


def table(fit: Fit) -> Table:
    rows = [
        [
            row["model"] + " (did not converge)" * (not row["converged"]),
            with_interval(row, "log_loss", ".3f"),
            with_interval(row, "behind_best", ".3f"),
            f"{row['bic']:,.0f}",
            str(row["parameters"]),
        ]
        for row in fit.table.to_dict("records")
    ]
    return ["model", "held-out log-loss", "behind the best", "BIC", "parameters"], rows


def findings(fit: Fit) -> list[str]:
    frame = fit.table
    best, rest = frame.iloc[0], frame.iloc[1:]
    lines = [
        f"{best['model']} predicts unseen subjects best, with a log-loss of {best['log_loss']:.3f}."
    ]
    if len(level := rest[rest["behind_best_low"] <= 0]):
        lines.append(f"It cannot be told apart from {listed(level['model'])}.")
    lines.append(f"{frame.loc[frame['bic'].idxmin(), 'model']} has the lowest BIC.")
    for prefix, kind in (("opinion", "opinion model"), ("exp-d-rl", "model of rationality alone")):
        for row in frame[frame["model"].str.startswith(prefix)].head(1).to_dict("records"):
            lines.append(f"The best {kind} is {row['model']}, at {row['log_loss']:.3f}.")
    return lines


def _parameters(fit: Fit, model: str) -> Table:
    rows = [
        [name, f"{value:.4g}", "none" if pd.isna(low) else f"[{low:.4g}, {high:.4g}]"]
        for _, name, value, low, high in fit.parameters[fit.parameters["model"] == model].to_numpy()
    ]
    return ["parameter", "estimate", "95% interval"], rows
