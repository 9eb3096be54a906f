"""A pytest plug-in for a real Blender: the name `dagtex` means the installed extension."""

import importlib
import pkgutil
import sys

INSTALLED = "bl_ext.user_default.dagtex"

if "bpy" in sys.modules:  # the pytest that starts Blender loads this too
    for module in pkgutil.walk_packages(sys.modules[INSTALLED].__path__, f"{INSTALLED}."):
        importlib.import_module(module.name)
    for name in [name for name in sys.modules if name.startswith(INSTALLED)]:
        sys.modules[name.replace(INSTALLED, "dagtex")] = sys.modules[name]
