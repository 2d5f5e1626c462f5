"""fracinv: a QGIS Processing provider, and in `fracinv.core` the library behind it."""


def classFactory(iface: object) -> object:
    """Return the plugin. QGIS is imported only here, so the library works without it."""
    from .fracinv_plugin.plugin import FracinvPlugin

    return FracinvPlugin()
