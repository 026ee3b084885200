"""`--lang`, for the commands that speak to whoever is at the keyboard."""

import click

lang_option = click.option(
    "--lang", type=click.Choice(["zh", "en"]), help="By default the locale's language."
)
