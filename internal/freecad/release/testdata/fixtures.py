"""Write the files that need a window or Assembly. Run it here with the windows of FreeCAD 0.20, 1.0 and 1.1 in turn."""

import glob
import os
import sys

import FreeCAD as App

sys.path.insert(0, os.getcwd())
import specimens  # noqa: E402

App.ParamGet("User parameter:BaseApp/Preferences/Document").SetBool("CreateBackupFiles", False)
App.ParamGet("User parameter:BaseApp/Preferences/Document").SetBool("SaveThumbnail", False)
release = ".".join(App.Version()[:2])
if release == "1.1":
    for path in glob.glob("*/*.FCStd"):
        if not path.endswith(".resaved.FCStd"):
            specimens.resave(path, path.replace(".FCStd", ".resaved.FCStd"))
else:
    specimens.save(release, [specimens.solids, specimens.assembly if release == "1.0" else specimens.sketches])
os._exit(0)
