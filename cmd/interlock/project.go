package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
)

func projectCommand() *cobra.Command {
	return parent("project", "List projects, and name their release of FreeCAD",
		remote("list", "List projects", func(ctx context.Context, in invocation) error {
			projects, err := in.api.Projects(ctx, "")
			if err != nil {
				return err
			}
			return table(in.printer, projects, "PROJECT,FREECAD", func(p client.Project) []string { return []string{p.Tag, p.FreeCADRelease} })
		}),
		projectReleaseCommand())
}

func projectReleaseCommand() *cobra.Command {
	cmd := remote("release TAG [RELEASE]", "Show or name the release of FreeCAD that a project uses", func(ctx context.Context, in invocation) (err error) {
		var project client.Project
		switch tag, release := in.args[0], in.arg(1); {
		case len(in.args) == 1:
			project, err = in.api.Project(ctx, tag)
		case release == "none":
			project, err = in.api.SetFreeCADRelease(ctx, tag, "")
		default:
			project, err = in.api.SetFreeCADRelease(ctx, tag, release)
		}
		if err != nil {
			return err
		}
		return in.result(project, "Project:  "+project.Tag, "FreeCAD:  "+cmp.Or(project.FreeCADRelease, "-"))
	})
	cmd.Long = cmd.Short + `.

RELEASE is two numbers, such as 1.1, or none. A push of a file that a newer release saved
is then kept, and becomes the head only if its author gives --allow-newer-release.`
	return cmd
}

func addAllowNewerFlag(cmd *cobra.Command, allow *bool) {
	cmd.Flags().BoolVar(allow, "allow-newer-release", false, "move the head even to a file of a newer FreeCAD than its project names")
}
