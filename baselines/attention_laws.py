"""Tunes each feedback law, and measures it beside predictive control and the optimum."""

from nodgym import control

task = control.task("nodgym/AttentionPrisonersDilemma-v0")
families = (control.Constant, control.Hill, control.Appreciation, control.Selective)
controllers = [control.tune(task, family, seed=0) for family in families]

for controller in [*controllers, control.Predictive(task), control.Optimum(task)]:
    played = control.evaluate(task, controller, episodes=1000, seed=0)
    reward, attention = played.rewards.mean(), played.attention.mean()
    print(f"{type(controller).__name__}: reward {reward:.3f}, attention {attention:.2f}")
