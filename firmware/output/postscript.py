"""The engine of a PostScript printer that has a PPD."""

from firmware.output.raster.ppd_settings import settings_of
from firmware.ppd.file import PpdError
from firmware.ppd.libcups import Section
from firmware.ppd.modes import PpdModes
from hal.driver import Options
from hal.engine import Engine, EngineFailed, EngineSide


class PostScriptEngine(Engine):
    """The stream engine, which is given the PPD's commands for each sheet."""

    def __init__(self, modes: PpdModes, options: Options) -> None:
        speaks_pjl = "@PJL" in modes.ppd.value("JCLBegin")
        super().__init__("stream", {"pjl": str(speaks_pjl).lower(), **options})
        self._modes = modes
        patches = [*modes.ppd.values("PatchFile"), *modes.ppd.values("JobPatchFile")]
        self._patches = "".join(f"{each}\n" for each in patches)

    async def start_side(self, side: EngineSide) -> None:
        if not side.back:
            try:
                choices = settings_of(self._modes, side).choices
            except PpdError as error:
                raise EngineFailed(f"the PPD cannot be followed, as {error}") from None

            def code(*sections: Section) -> str:
                return self._modes.interpreter.code(choices, *sections).decode("latin-1")

            self.control(f"postscript-jcl {code(Section.JCL)}")
            self.control(f"postscript-prolog {self._patches}{code(Section.PROLOG)}")
            # Trays and duplex are in any of these, and may differ from sheet to sheet.
            self.control(f"postscript-setup {code(Section.DOCUMENT, Section.ANY, Section.PAGE)}")
        await super().start_side(side)
