package checkpoints

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/interlock-cad/interlock/internal/problem"
	"github.com/interlock-cad/interlock/internal/server/api"
	"github.com/interlock-cad/interlock/internal/server/items"
	"github.com/interlock-cad/interlock/sessions"
)

type partList struct {
	PartNumbers []string `json:"part_numbers" minItems:"1" maxItems:"5000" nullable:"false"`
}

type changedParts struct {
	PartNumbers []string `json:"part_numbers" doc:"Those that changed; the others were as asked already."`
	Warnings    []string `json:"warnings"`
}

// lockedFile is a locked item with its head.
type lockedFile struct {
	items.Ref
	head items.File
}

func (f lockedFile) name() string { return cmp.Or(f.head.Filename, f.PartNumber) }

// lockFiles locks items that the caller may write, and all paths and links. It returns, once
// each, those of the items that are retired, or those that are not.
func lockFiles(ctx context.Context, tx pgx.Tx, caller api.Caller, partNumbers []string, retired bool) (files []lockedFile, err error) {
	var refs []items.Ref
	seen := map[string]bool{}
	for _, part := range partNumbers {
		item, err := items.FindWritable(ctx, tx, caller, part)
		if err != nil {
			return nil, err
		}
		if !seen[item.ID] {
			seen[item.ID], refs = true, append(refs, item)
		}
	}
	if err := items.Lock(ctx, tx, slices.Collect(maps.Keys(seen))...); err != nil {
		return nil, err
	}
	if err := items.LockLinks(ctx, tx); err != nil {
		return nil, err
	}
	for _, item := range refs {
		is, err := items.IsRetired(ctx, tx, item.ID)
		if err != nil {
			return nil, err
		}
		head, err := items.Head(ctx, tx, item.ID)
		if err != nil {
			return nil, err
		}
		if is == retired {
			files = append(files, lockedFile{item, head})
		}
	}
	return files, nil
}

func (s *Service) retire(ctx context.Context, tx pgx.Tx, c *api.Call, in *struct{ Body partList }) (changedParts, error) {
	out := changedParts{[]string{}, []string{}}
	files, err := lockFiles(ctx, tx, c.Caller, in.Body.PartNumbers, false)
	if err != nil {
		return out, err
	}
	if err := refuseNeeded(ctx, tx, c.Caller, files); err != nil {
		return out, err
	}
	for _, f := range files {
		// Told first, while it has the topics of those who view it.
		if err := tell(ctx, tx, c.Caller, f.Ref, "item.retired", namedEvent{Filename: f.head.Filename}); err != nil {
			return out, err
		}
	}
	for _, f := range files {
		if err := s.cfg.Subscribers.Watch(ctx, tx, f.ID, func() error {
			return items.Retire(ctx, tx, c.Caller, f.ID, nil, sessions.FollowUses)
		}); err != nil {
			return out, err
		}
		out.PartNumbers = append(out.PartNumbers, f.PartNumber)
	}
	return out, nil
}

// mostNamed is how many assemblies a refusal names.
const mostNamed = 10

// refuseNeeded refuses to retire a file that is locked, or that an assembly which stays uses.
func refuseNeeded(ctx context.Context, tx pgx.Tx, caller api.Caller, files []lockedFile) error {
	going := map[string]lockedFile{}
	for _, f := range files {
		live, err := sessions.OnItem(ctx, tx, f.ID)
		if err != nil {
			return err
		}
		if going[f.ID] = f; len(live) > 0 {
			return problem.Conflict(problem.CodeLockedByOther, "%s is locked: %s holds %s on %s; that lock must be released first",
				f.name(), live[0].User, live[0].Claim(), live[0].Workstation).With("holder", live[0].Holder)
		}
	}
	links, err := items.LinksInto(ctx, tx, caller, slices.Collect(maps.Keys(going)))
	links = slices.DeleteFunc(links, func(l items.Link) bool { return going[l.AssemblyID].ID != "" })
	if err != nil {
		return err
	} else if len(links) == 0 {
		return refuseReleased(ctx, tx, caller, going)
	}
	var users []string
	for _, l := range links {
		if l.PartID == links[0].PartID && len(users) < mostNamed && !slices.Contains(users, l.Name()) {
			users = append(users, l.Name())
		}
	}
	return problem.Conflict(problem.CodeInUse, "%s is used by %s; take it out of there first, or delete them together",
		going[links[0].PartID].name(), strings.Join(users, ", "))
}

// refuseReleased refuses to retire a file that those who follow releases still need.
func refuseReleased(ctx context.Context, tx pgx.Tx, caller api.Caller, going map[string]lockedFile) error {
	uses, err := items.ReleasedUses(ctx, tx, caller, slices.Collect(maps.Keys(going)))
	uses = slices.DeleteFunc(uses, func(u items.ReleasedUse) bool { return going[u.AssemblyID].ID != "" })
	if err != nil || len(uses) == 0 {
		return err
	}
	var users []string
	for _, u := range uses {
		if u.PartID == uses[0].PartID && u.Filename == "" {
			users = append(users, "an assembly that you may not read")
		} else if u.PartID == uses[0].PartID {
			users = append(users, fmt.Sprintf("%s (revision %d)", u.Filename, u.Revision))
		}
	}
	return problem.Conflict(problem.CodeInUse, "%s is used by the last release of %s; release a revision without it first, or delete them together",
		going[uses[0].PartID].name(), firstOf(users, mostNamed, ", "))
}

func (s *Service) undelete(ctx context.Context, tx pgx.Tx, c *api.Call, in *struct{ Body partList }) (changedParts, error) {
	out := changedParts{[]string{}, []string{}}
	files, err := lockFiles(ctx, tx, c.Caller, in.Body.PartNumbers, true)
	if err != nil {
		return out, err
	}
	var places []items.Place
	for _, f := range files {
		if f.head.Hash != "" {
			places = append(places, items.Place{ItemID: f.ID, Path: f.head.Filename})
		}
	}
	if err := items.CheckPlaces(ctx, tx, c.Caller, places); err != nil {
		return out, err
	}
	for _, f := range files {
		if err := s.cfg.Subscribers.Watch(ctx, tx, f.ID, func() error {
			return items.Undelete(ctx, tx, c.Caller, f.ID, sessions.FollowUses)
		}); err != nil {
			return out, err
		}
		if err := tell(ctx, tx, c.Caller, f.Ref, "item.undeleted", namedEvent{Filename: f.head.Filename}); err != nil {
			return out, err
		}
		out.PartNumbers = append(out.PartNumbers, f.PartNumber)
	}
	for _, f := range files {
		missing, err := items.MissingLinks(ctx, tx, c.Caller, f.ID, nil)
		if err != nil {
			return out, err
		}
		out.Warnings = append(out.Warnings, missingWarnings(f.name(), missing)...)
	}
	return out, nil
}
