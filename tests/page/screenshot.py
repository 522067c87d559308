"""Takes docs/page.png from the demo: ``make screenshot``."""

import io
import re
import tempfile
from pathlib import Path

import click
from PIL import Image, ImageOps

from tests.page.browser import chromium
from tests.support.live import PATIENCE, Site, eventually
from tests.support.reference import ROOT

_LARGEST_BYTES = 300_000


@click.command()
@click.option("--output", type=Path, default=ROOT / "docs" / "page.png")
@click.option("--seconds", default=45.0, help="How long the market moves first.")
@click.option("--width", default=1440)
@click.option("--scheme", type=click.Choice(["dark", "light"]), default="dark")
@click.option("--view", default="", help="Choices, as in the page's address: book=credit.")
def main(output, seconds, width, scheme, view):
    with tempfile.TemporaryDirectory() as folder, Site("", Path(folder)) as site:
        demo = site.start("demo", "--port", 0, "--http", "127.0.0.1:0")
        site.callback(demo.stop)  # gently, so that it ends its broker
        url = eventually(lambda: re.search(r"Page +(\S+)", demo.output.read_text()))[1]
        with chromium("--disable-lcd-text") as browser:
            page = browser.new_page(viewport={"width": width, "height": 900}, color_scheme=scheme)
            errors = set()
            page.on("console", lambda message: errors.add(message.text))
            page.on("pageerror", lambda error: errors.add(str(error)))
            page.goto(f"{url}#{view}")
            for slowest in ("#model .parameters", "#scenarios table"):
                page.wait_for_selector(slowest, timeout=1000 * PATIENCE)
            page.wait_for_timeout(1000 * seconds)
            picture = Image.open(io.BytesIO(page.screenshot(full_page=True))).convert("RGB")
    if errors:
        raise click.ClickException(f"the page has errors: {sorted(errors)}")
    for bits in range(8, 3, -1):  # of each colour: as many as the size allows
        ImageOps.posterize(picture, bits).save(output, optimize=True)
        if output.stat().st_size < _LARGEST_BYTES:
            break
    click.echo(f"{output}: {output.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
