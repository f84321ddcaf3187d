// Interlock lets a team edit the same CAD file at once and lose nothing. This
// one binary is the server, its admin commands and the workstation's tools.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"
)

// version is set by the linker in a release build.
var version string

func main() { os.Exit(run()) }

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	cmd, err := newRoot().ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	printError(cmd, err)
	if cmd.Annotations[statusOfErrors] != "" && !errors.As(err, new(conflictsError)) {
		return 2
	}
	return 1
}

// statusOfErrors marks a command whose exit status 1 means conflicts, and so whose errors are 2.
const statusOfErrors = "errors exit with 2"

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:           "interlock",
		Short:         "Edit the same CAD file at once, and lose nothing",
		Version:       buildVersion(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.PersistentFlags().Bool("json", false, "print JSON, for scripts")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see `%s --help`", err, cmd.CommandPath())
	})
	addGroup(root, "Server", serveCommand(), backupCommand(), restoreCommand(), verifyCommand(), storeCommand(), doctorCommand(), demoCommand())
	addGroup(root, "Your folder", cloneCommand(), subscribeCommand(), unsubscribeCommand(), subscriptionsCommand(), syncCommand(), statusCommand(), pullCommand(), revertCommand(),
		moveCommand(), removeCommand(), undeleteCommand(),
		pushCommand(), commitCommand(), releaseCommand(), logCommand(), importCommand(), outboxCommand(), freecadCommand(), agentCommand())
	addGroup(root, "Parts and locks", itemCommand(), purgeCommand(), projectCommand(), lockCommand(), unlockCommand(), locksCommand(), handoffCommand(), eventsCommand())
	addGroup(root, "FreeCAD files", diffCommand(), resolveCommand(), takeBackCommand(), discardCommand(), mergeCommand(), graphCommand())
	addGroup(root, "Data", recordsCommand(), typesCommand(), streamsCommand(), kvCommand(), limitsCommand(),
		destinationsCommand(), exportCommand(), importBundleCommand())
	addGroup(root, "Accounts", loginCommand(), userCommand(), tokenCommand(), auditCommand())
	return root
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		return info.Main.Version
	}
	return version
}
