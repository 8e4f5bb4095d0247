"""platen render beside its peers, at 600 dpi: whole processes"""

from tests.bench.measure import ROUNDS, race, report
from tests.support.service import PLATEN
from tests.support.tools import compile_c, tool


def run(samples):
    output = samples.folder / "out.pwg"

    def platen(document, color=False, *options):
        return [
            PLATEN,
            "render",
            document,
            "-o",
            output,
            "--board",
            "virtual" if color else "virtual-mono",
            *options,
        ]

    def peers(document, color):
        space, bits, model = (19, 8, "rgb") if color else (3, 1, "mono")
        device = ["-sDEVICE=pwgraster", f"-dcupsColorSpace={space}", f"-dcupsBitsPerColor={bits}"]
        return {
            "Ghostscript": [tool("gs"), "-q", *device, "-r600", "-o", output, document],
            "mutool": [tool("mutool"), "draw", "-q", "-r600", "-c", model, "-o", output, document],
        }

    def compare(title, ours, others, target=None, **more):
        cost, *theirs = race([ours, *others.values()], output, **more)
        ratio = min(each.wall for each in theirs) / cost.wall
        cpu_ratio = min(each.cpu for each in theirs) / cost.cpu
        figure = f"{cost}: {ratio:.1f} x, CPU {cpu_ratio:.1f} x"
        report(title, figure, target and f"{target} x", target and ratio >= target)
        for name, each in zip(others, theirs, strict=True):
            report(f"  {name}", each)

    loop = compile_c(samples.folder / "threshold", ["tests/bench/threshold.c"], ["-O2", "-lcups"])
    for pages, rounds in ((40, ROUNDS), (400, 1)):
        raster = samples.raster(pages)
        compare(
            f"{pages} pages of sgray_8 to black_1",
            platen(raster),
            {"libcups loop": [loop, raster, output]},
            5,
            rounds=rounds,
        )
    for title, document in (
        ("40 pages of mathematics", samples.book()),
        ("20 pages with photos", samples.album()),
    ):
        for color in (False, True):
            pixels = "srgb_8" if color else "black_1"
            compare(f"{title} to {pixels}", platen(document, color), peers(document, color), 2)
    book = samples.book(400)
    compare("400 pages of mathematics to black_1", platen(book), peers(book, False), 2, rounds=1)
    alone = {
        "1 page of sgray_8: the cost of starting": platen(samples.raster(1)),
        "40 pages of srgb_8 to srgb_8": platen(samples.raster(40, "rgb"), True),
        "40 pages of mathematics, 10 copies, to black_1": platen(
            samples.book(), False, "-O", "copies=10"
        ),
    }
    for title, cost in zip(alone, race(alone.values(), output), strict=True):
        report(title, cost)
