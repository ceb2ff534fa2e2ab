import typer


def register(app: typer.Typer) -> None:
    app.command("fit")(lambda: None)
    app.command("status")(lambda: None)
