"""Keeps the import paths, names and call forms of earlier releases working.

`table` lists what has moved. This module is the import hook, and the only one that is loaded before
a program asks for a moved name.

Public: nothing. Programs reach it by importing an earlier name, which the product never does.
"""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

PACKAGES = ("firmware.", "hal.", "native.")
# The modules that are still at their path, but have lost a name. A test compares this with `table`.
CHANGED_IN_PLACE = frozenset(
    {
        "firmware.cli.common",
        "firmware.cloud.claims",
        "firmware.cloud.services",
        "firmware.cloud.session",
        "firmware.cloud.steps",
        "firmware.console.panel",
        "firmware.console.releasing",
        "firmware.console.screens.cloud",
        "firmware.console.screens.jobs",
        "firmware.console.screens.paper",
        "firmware.console.view",
        "firmware.discovery.records",
        "firmware.http.certificate",
        "firmware.http.connection",
        "firmware.http.credentials",
        "firmware.http.limits",
        "firmware.hub.conversion",
        "firmware.hub.description",
        "firmware.hub.operations.jobs",
        "firmware.hub.operations.table",
        "firmware.ipp.client",
        "firmware.ipp.codec",
        "firmware.lettering.cells",
        "firmware.lettering.lines",
        "firmware.operations.describer",
        "firmware.operations.repeats",
        "firmware.operations.request",
        "firmware.render.formats.base",
        "firmware.render.formats.libtiff",
        "firmware.render.formats.resolution",
        "firmware.render.formats.text_pages",
        "firmware.render.formats.tiff_directory",
        "firmware.render.page_setup",
        "firmware.render.pool",
        "firmware.spool.documents",
        "firmware.spool.spool",
        "firmware.web.fields",
        "firmware.web.jobs",
        "firmware.web.levels",
        "firmware.web.pages.tray",
        "firmware.web.paging",
        "firmware.web.parts",
        "firmware.web.routes",
        "firmware.web.site",
        "hal.engine",
        "native.raster.delivery",
        "native.raster.pdf",
    }
)
# Earlier attributes of classes that a program can use without importing any moved name.
STANDALONE_ATTRIBUTES = {
    "firmware.discovery.avahi": ("Avahi.wait_for_news",),
    "firmware.render.pool": ("Renderer.scout", "Renderer.scouted", "RenderJob.dismiss"),
    "firmware.spool.documents": ("Documents.scout",),
}


class ImportHook:
    """A finder for Platen's packages. It answers for a moved module when no other finder can."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith(PACKAGES) or name.startswith(__name__):
            return None
        others = (each for each in sys.meta_path if each is not self and hasattr(each, "find_spec"))
        spec = next(filter(None, (each.find_spec(name, path, target) for each in others)), None)
        if spec is None:
            moved: ModuleSpec | None = _modules().spec_for(name)
            return moved
        if spec.loader and (name in CHANGED_IN_PLACE or name in STANDALONE_ATTRIBUTES or on_import):
            spec.loader = _AdaptingLoader(spec.loader)  # type: ignore[assignment]
        return spec


class _AdaptingLoader:
    """Loads a module with its own loader, and then adds its earlier names."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        def missing(name: str) -> Any:
            # Every import from a module asks for its __path__, and `import *` for its __all__.
            if name.startswith("__") and name != "__all__":
                raise AttributeError(f"module '{module.__name__}' has no attribute '{name}'")
            return _modules().moved_name(module.__name__, name)

        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        if module.__name__ in CHANGED_IN_PLACE:
            module.__getattr__ = missing
            vars(module).pop("__all__", None)
        for path in STANDALONE_ATTRIBUTES.get(module.__name__, ()):
            owner, _, name = path.partition(".")
            setattr(getattr(module, owner), name, _restoring_property(name))
        for listener in on_import:
            listener(module)


def _restoring_property(name: str) -> property:
    """A placeholder that has the earlier attributes restored, this one among them, when used."""

    def restored(instance: object) -> object:
        import_module(f"{__name__}.members").restore()
        return instance

    return property(
        lambda instance: getattr(restored(instance), name),
        lambda instance, value: setattr(restored(instance), name, value),
    )


def _modules() -> Any:
    return import_module(f"{__name__}.modules")


on_import: list[Callable[[ModuleType], None]] = []
sys.meta_path.insert(0, ImportHook())
