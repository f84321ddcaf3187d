package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/interlock-cad/interlock/client"
)

// warnOfReleases names what followers of releases will miss, now that some items have a new one:
// an assembly and its parts must be released under names that agree. What cannot be asked is passed over.
func warnOfReleases(ctx context.Context, in invocation, parts ...string) {
	known := map[string][]client.Revision{}
	releases := func(part string) []client.Revision { // newest first
		if _, asked := known[part]; !asked {
			all, _ := in.api.Revisions(ctx, part)
			known[part] = slices.DeleteFunc(all, func(r client.Revision) bool { return r.Status != released })
		}
		return known[part]
	}
	// Only a head's links are known.
	isHeadReleased := func(part string) bool {
		return len(releases(part)) > 0 && !isHeadAhead(ctx, in, part, releases(part)[0])
	}
	var warnings []string
	for _, part := range parts {
		own := releases(part)
		if used, _ := in.api.Uses(ctx, part, false); len(used) > 0 && isHeadReleased(part) {
			for _, u := range used {
				if theirs := releases(u.PartNumber); len(theirs) == 0 {
					warnings = append(warnings, fmt.Sprintf("%s uses %s, which has no release, so followers of releases will miss it", own[0].Filename, u.Filename))
				} else if theirs[0].Filename != u.Filename {
					warnings = append(warnings, fmt.Sprintf("%s uses %s, which is released as %s, so followers of releases will miss it; commit and release that too",
						own[0].Filename, u.Filename, theirs[0].Filename))
				}
			}
		}
		if len(own) < 2 || own[0].Filename == own[1].Filename {
			continue
		}
		users, _ := in.api.WhereUsed(ctx, part, false)
		for _, u := range users {
			if theirs := releases(u.PartNumber); len(theirs) > 0 && missesMove(ctx, in, u.PartNumber, theirs[0], own[1].Filename) {
				warnings = append(warnings, fmt.Sprintf("the release of %s looks for %s at %s, so followers of releases will miss it; commit and release %[1]s too",
					u.Filename, own[0].Filename, own[1].Filename))
			}
		}
	}
	in.warn(warnings)
}

// missesMove reports whether an assembly's links have been rewritten since a revision, for the move of a part from a path.
func missesMove(ctx context.Context, in invocation, assembly string, r client.Revision, from string) bool {
	steps, _ := in.api.MovesSince(ctx, assembly, r.Hash)
	return slices.ContainsFunc(steps, func(step client.MoveStep) bool { return step.Paths[from] != "" })
}
