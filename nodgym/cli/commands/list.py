from nodgym.cli.console import print_table


def command() -> None:
    """Show the players, learners, games, networks, envs and suites that there are."""
    from nodgym.benchmark import specs, study
    from nodgym.envs.registry import GAME_ENVS, GYMNASIUM_ENVS
    from nodgym.learners.recipes import RECIPES
    from nodgym.policies import BUILT_IN

    print_table(["player", "what it does"], BUILT_IN.items())
    for title, names in (
        ("learners", RECIPES),
        ("games", specs.GAMES),
        ("networks", specs.NETWORKS),
    ):
        print(f"{title}: {', '.join(names)}\n")
    libraries = {
        name: "Gymnasium, SB3" + ", PettingZoo" * (name in GAME_ENVS) for name in GYMNASIUM_ENVS
    }
    print_table(["env", "for"], [(f"nodgym/{name}", text) for name, text in libraries.items()])
    for name in dict.fromkeys(study.SUITES.values()):
        tasks = study.read(study.suite_path(name)).tasks
        print_table(
            [f"task of the suite {name}", "question"], [(t.name, t.question) for t in tasks]
        )
