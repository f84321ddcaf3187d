package main

import (
	"github.com/spf13/cobra"
)

func freecadCommand() *cobra.Command {
	var installer addOnInstaller
	install := local("install", "Install the FreeCAD add-on for this user", installer.run)
	install.Flags().StringVar(&installer.only, "dir", "", "FreeCAD's Mod `directory`, if it is not in the usual place")
	return parent("freecad", "Set FreeCAD up", install)
}
