package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/internal/ops/backup"
	"github.com/interlock-cad/interlock/internal/server/config"
)

func backupCommand() *cobra.Command {
	var keep int
	var cmd *cobra.Command
	cmd = onServerData("backup DIR", "Back up a server, running or not; a later backup to DIR copies only new files",
		func(ctx context.Context, in invocation, cfg config.Config) error {
			if keep < 1 && cmd.Flags().Changed("keep") {
				return errors.New("--keep must be at least 1; leave it out to keep all")
			}
			r, err := backup.Create(ctx, cfg, newLogger(in.errOut, cfg.Log), in.args[0], keep)
			if err != nil {
				return err
			}
			return cmp.Or(in.report(r, "Backed up to "+r.Snapshot), ifDamaged(r, "the backup lacks them, and has all the rest; nothing was pruned"))
		})
	cmd.Flags().IntVar(&keep, "keep", 0, "after a complete backup, leave only the newest `N` in DIR, and the files that they need")
	return cmd
}

func restoreCommand() *cobra.Command {
	var skipDamaged bool
	cmd := onServerData("restore BACKUP", "Fill an empty database and store from a snapshot, or from the newest in a folder",
		func(ctx context.Context, in invocation, cfg config.Config) error {
			snapshot, err := backup.Open(in.args[0])
			if err != nil {
				return err
			}
			defer snapshot.Close()
			switch r, err := snapshot.Restore(ctx, cfg, newLogger(in.errOut, cfg.Log), skipDamaged); {
			case errors.Is(err, backup.ErrDamagedBlobs):
				return cmp.Or(in.report(r, "Not restored"), ifDamaged(r, "--skip-damaged restores the rest"))
			case err != nil:
				return err
			default:
				return in.report(r, "Restored "+r.Snapshot)
			}
		})
	cmd.Flags().BoolVar(&skipDamaged, "skip-damaged", false, "go on without the blobs that are missing or damaged in the backup")
	return cmd
}

func verifyCommand() *cobra.Command {
	return onServerData("verify [BACKUP]", "Read every blob of a server, or of a backup, and check its hash",
		func(ctx context.Context, in invocation, cfg config.Config) error {
			verify := func(ctx context.Context) (backup.Report, error) {
				return backup.Verify(ctx, cfg, newLogger(in.errOut, cfg.Log))
			}
			advice := "pushing the same file again repairs one"
			if len(in.args) > 0 {
				snapshot, err := backup.Open(in.args[0])
				if err != nil {
					return err
				}
				defer snapshot.Close()
				verify, advice = snapshot.Verify, "the next backup replaces those that the server still has"
			}
			r, err := verify(ctx)
			if err != nil {
				return err
			}
			return cmp.Or(in.report(r, "Checked"), ifDamaged(r, advice))
		})
}

func (p printer) report(r backup.Report, outcome string) error {
	var lines []string
	for _, d := range r.Damaged {
		state := "damaged"
		if d.Missing {
			state = "missing"
		}
		lines = append(lines, fmt.Sprintf("%s  %s  %s", state, d.Hash, strings.Join(d.UsedBy, ", ")))
	}
	lines = append(lines, fmt.Sprintf("%s: %s, %s.", outcome, english.Plural(r.Blobs, "blob", ""), humanize.IBytes(uint64(r.Bytes))))
	if r.Mended > 0 {
		lines = append(lines, fmt.Sprintf("Replaced %s in the folder; check its disk.", english.Plural(r.Mended, "damaged copy", "damaged copies")))
	}
	if r.Pruned != nil {
		lines = append(lines, fmt.Sprintf("Pruned %s and %s.", english.Plural(r.Pruned.Snapshots, "snapshot", ""), english.Plural(r.Pruned.Blobs, "blob", "")))
	}
	if r.Warning != "" {
		lines = append(lines, "Note: "+r.Warning+".")
	}
	return p.result(r, lines...)
}

func ifDamaged(r backup.Report, advice string) error {
	if len(r.Damaged) == 0 {
		return nil
	}
	return fmt.Errorf("missing or damaged blobs: %d; %s", len(r.Damaged), advice)
}
