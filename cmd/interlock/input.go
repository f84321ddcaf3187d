package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/interlock-cad/interlock/client"
	"github.com/interlock-cad/interlock/internal/recordrules"
	"github.com/interlock-cad/interlock/internal/text"
)

// jsonArgument reads JSON given as itself, as @FILE, or as - for standard input.
func jsonArgument(arg string) (data json.RawMessage, err error) {
	source := "the argument"
	if path, ok := strings.CutPrefix(arg, "@"); ok {
		source = path
		data, err = os.ReadFile(path)
	} else if data = []byte(arg); arg == "-" {
		source = "standard input"
		data, err = io.ReadAll(os.Stdin)
	}
	if err != nil {
		return nil, err
	}
	var compact bytes.Buffer
	if data, err = text.Decode(data); err == nil {
		err = json.Compact(&compact, data)
	}
	if err != nil {
		return nil, fmt.Errorf("%s is not JSON: %w", source, err)
	}
	return compact.Bytes(), nil
}

const jsonHelp = "\n\nJSON is given as itself, as @FILE, or as - for standard input."

// indented prints a value as JSON, spaced out for people unless --json is given.
func (p printer) indented(v any) error {
	encoder := json.NewEncoder(p.out)
	if encoder.SetEscapeHTML(false); !p.json {
		encoder.SetIndent("", "  ")
	}
	return encoder.Encode(v)
}

func (p printer) payloadNote(payload *client.Payload) {
	if payload != nil && payload.Warning != "" {
		p.note("Warning: %s; it was %s.", payload.Warning, payload.Action)
	}
}

// sharing are the flags that say who else gets at something.
type sharing struct {
	readers, writers []string
}

func (s *sharing) add(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&s.readers, "read", nil, "let `WHO` read: a username, a group's name, everyone or public; may be repeated")
	cmd.Flags().StringArrayVar(&s.writers, "write", nil, "let `WHO` write too")
}

func (s *sharing) grants(ctx context.Context, api *client.Client) ([]client.Grant, error) {
	grants := []client.Grant{}
	for i, who := range slices.Concat(s.readers, s.writers) {
		g := client.Grant{Access: "public", Read: true, Write: i >= len(s.readers)}
		if who == "public" && !g.Write {
			grants = append(grants, g)
			continue
		}
		var found []client.Record
		for r, err := range client.AllRecords(ctx, api, client.Query{TypeIDs: []string{recordrules.EntityType, recordrules.GroupType}, Search: who}) {
			var content struct{ Name, Handle string }
			if err := cmp.Or(err, json.Unmarshal(r.Content, &content)); err != nil {
				return nil, err
			}
			// An account is its own author, which no other entity can pretend to be.
			isAccount := r.TypeID == recordrules.EntityType && r.EntityID == r.ID
			named := text.Key(cmp.Or(content.Handle, content.Name)) == text.Key(who) ||
				content.Handle == recordrules.DeriveHandle(who, r.ID) && text.Key(content.Name) == text.Key(who)
			if named && (isAccount || r.TypeID == recordrules.GroupType) {
				found = append(found, r)
			}
		}
		if r, err := api.Record(ctx, who); err == nil {
			found = []client.Record{r}
		}
		if len(found) != 1 {
			return nil, fmt.Errorf("%d users or groups are named %q; give an id instead", len(found), who)
		}
		if g.Access, g.EntityID = "entity", found[0].ID; found[0].TypeID == recordrules.GroupType {
			g.Access, g.EntityID, g.GroupID = "group", "", found[0].ID
		}
		grants = append(grants, g)
	}
	return grants, nil
}

// shareCommand returns one that replaces the grants on what its argument names.
func shareCommand(usage string, share func(*client.Client, context.Context, string, []client.Grant) error) *cobra.Command {
	var who sharing
	cmd := remote(usage, "Say who else may read or write it; with no flags, nobody", func(ctx context.Context, in invocation) error {
		grants, err := who.grants(ctx, in.api)
		if err == nil {
			err = share(in.api, ctx, in.args[0], grants)
		}
		if err != nil {
			return err
		}
		return in.result(grants, "Done.")
	})
	who.add(cmd)
	return cmd
}
