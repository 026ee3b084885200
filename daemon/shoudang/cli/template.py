"""Write the empty workbook from which `pack` builds packages."""

from __future__ import annotations

from pathlib import Path

import click

from shoudang.cli._packing import pack_option, spec_option
from shoudang.options import Options
from shoudang.packing.job import new_job
from shoudang.packing.output import refuse_existing, staged
from shoudang.packing.template import template
from shoudang.rulepacks import load_site_packs
from shoudang.words import printable


@click.command("template")
@spec_option
@click.option(
    "--to", "target", metavar="FILE", type=click.Path(path_type=Path), help="By default ID.xlsx, here."
)
@pack_option
def command(spec: str, target: Path | None, packs: tuple[Path, ...]) -> None:
    """Write the empty workbook from which `shoudang pack` builds packages. It never overwrites a file."""
    job = new_job(spec, Options(packs=load_site_packs(packs)))
    target = target or Path()
    if target.is_dir():
        target /= f"{spec}.xlsx"
    elif target.suffix.lower() != ".xlsx":
        raise click.UsageError(f"--to {printable(str(target))}: the name must end in .xlsx")
    refuse_existing(target)
    with staged(target.parent, lambda count: None) as output:
        output.put(target.name, template(job.form, job.pack))
        output.publish()
    click.echo(printable(str(target)))
