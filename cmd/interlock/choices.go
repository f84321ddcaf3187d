package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/internal/freecad/merge"
)

// choices are the flags that settle conflicts.
type choices struct {
	ours, theirs []string
	otherwise    string
}

func (c *choices) add(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&c.ours, "ours", nil, "take our side of the conflict at `OBJECT[.PROPERTY]`; may be repeated")
	cmd.Flags().StringArrayVar(&c.theirs, "theirs", nil, "take their side of the conflict at `OBJECT[.PROPERTY]`; may be repeated")
	cmd.Flags().StringVar(&c.otherwise, "all", "", "take this `side`, ours or theirs, of every other conflict")
}

func (c *choices) given() bool { return len(c.ours)+len(c.theirs) > 0 || c.otherwise != "" }

// check refuses a choice that names none of the conflicts: with --all, a slip
// of the hand would otherwise pick the wrong side without a word.
func (c *choices) check(conflicts []merge.Conflict) error {
	if c.otherwise != "" && c.otherwise != string(merge.Ours) && c.otherwise != string(merge.Theirs) {
		return fmt.Errorf("--all takes ours or theirs, not %q", c.otherwise)
	}
	for _, name := range slices.Concat(c.ours, c.theirs) {
		if slices.Contains(c.ours, name) && slices.Contains(c.theirs, name) {
			return fmt.Errorf("%s is given for both sides", name)
		}
		if !slices.ContainsFunc(conflicts, func(at merge.Conflict) bool { return name == at.Name() || name == at.Object }) {
			return fmt.Errorf("there is no conflict at %q", name)
		}
	}
	return nil
}

func (c *choices) choose(at merge.Conflict) merge.Side {
	for _, name := range []string{at.Name(), at.Object} {
		if slices.Contains(c.ours, name) {
			return merge.Ours
		}
		if slices.Contains(c.theirs, name) {
			return merge.Theirs
		}
	}
	return merge.Side(c.otherwise)
}

// conflictsError reports conflicts that are still open.
type conflictsError int

func (n conflictsError) Error() string {
	return fmt.Sprintf("%s; choose sides with --ours, --theirs or --all", english.Plural(int(n), "conflict", ""))
}

func printConflicts(p printer, conflicts []merge.Conflict) error {
	var lines []string
	for _, c := range conflicts {
		lines = append(lines, c.Name()+": "+c.Reason)
		for _, value := range [][2]string{{"base:  ", c.Base}, {"ours:  ", c.Ours}, {"theirs:", c.Theirs}} {
			if value[1] != "" {
				lines = append(lines, "  "+value[0]+" "+value[1])
			}
		}
	}
	return errors.Join(p.result(map[string]any{"conflicts": conflicts}, lines...), conflictsError(len(conflicts)))
}

func warningLines(warnings []string) (lines []string) {
	for _, w := range warnings {
		lines = append(lines, "Note: "+w+".")
	}
	return lines
}
